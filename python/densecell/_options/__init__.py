"""The options that command lines and study files share, each stated once."""

"""What users pass in and get back: scenarios, designs, layouts and results."""

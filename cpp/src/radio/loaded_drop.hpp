#pragma once

// A drop under full load: its users, and their gains to the cells within their reach. The gains are
// kept if there is room, and otherwise drawn again when asked for, with the same bits. So a matrix
// of all cells by all users is held only where it is small.

#include "radio/attachment.hpp"

namespace densecell::detail {

class LoadedDrop {
public:
    LoadedDrop(const Deployment& deployment, std::uint64_t seed) : network_(deployment, seed) {}

    /// At most `room` gains are kept.
    void draw(const RadioChannel& radio, Count drop, std::size_t users_per_cell, std::size_t room,
              const Workers& workers);

    /// The same in two steps, for users that the caller draws in between, area by area.
    void draw_network(const RadioChannel& radio, Count drop, const Workers& workers) {
        network_.draw(radio, drop, workers);
    }
    void adopt(std::vector<AttachedUser> users, std::size_t room, const Workers& workers);

    [[nodiscard]] const RadioNetwork& network() const { return network_; }
    [[nodiscard]] std::size_t users_per_cell() const { return users_per_cell_; }
    [[nodiscard]] std::span<const AttachedUser> users() const { return users_; }

    /// A user's gains over the gain to its own cell. They are null if they were not kept.
    [[nodiscard]] UserRows kept_gains(std::size_t user) const;

    /// The same, drawn into `scratch` if they were not.
    [[nodiscard]] UserRows relative_gains(std::size_t user, Buffer<float>& scratch) const;

    // The next two give the mean of the links beyond each user's reach, for the users listed, who
    // must be in rising order.

    /// What each cell receives from them, by cell number, if their own cells receive `own`.
    [[nodiscard]] std::vector<double> far_uplink(std::span<const std::uint32_t> users,
                                                 std::span<const double> own) const;

    /// What each of them receives, over the gain to its own cell, if the cells send `power`.
    [[nodiscard]] std::vector<double> far_downlink(std::span<const std::uint32_t> users,
                                                   std::span<const float> power) const;

private:
    [[nodiscard]] std::span<const TileRange> ranges_of(const AttachedUser& user) const;
    void draw_gains(const AttachedUser& user, float* gains) const;

    RadioNetwork network_;
    std::size_t users_per_cell_ = 0;
    std::vector<AttachedUser> users_;
    Buffer<float> gains_;  ///< those that are kept
};

}  // namespace densecell::detail

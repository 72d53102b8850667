#pragma once

// One drop's sites as a radio network: whatever is needed to draw any user's links to its cells.

#include "radio/surroundings.hpp"

namespace densecell::detail {

/// Throws `InputError` if a drop with so many users is too large to draw link by link.
void check_linked_size(const Deployment& deployment, double users);

class RadioNetwork {
public:
    /// It refers to its arguments, which must outlive it.
    RadioNetwork(const Deployment& deployment, std::uint64_t seed)
        : deployment_(&deployment), seed_(seed), sampler_(deployment, seed) {}

    void draw(const RadioChannel& radio, Count drop, const Workers& workers);

    [[nodiscard]] const Deployment& deployment() const { return *deployment_; }
    [[nodiscard]] const Kernels& kernels() const { return sampler_.kernels(); }
    [[nodiscard]] std::uint64_t seed() const { return seed_; }
    [[nodiscard]] const RadioChannel& radio() const { return *radio_; }
    [[nodiscard]] const LinkModel& channel() const { return radio_->channel; }
    [[nodiscard]] const TileTree& tree() const { return *areas_.tree; }
    [[nodiscard]] const Shape& shape(std::size_t area) const { return areas_.shapes[area]; }
    [[nodiscard]] const CellRows& rows() const { return rows_; }
    [[nodiscard]] const Surroundings& surroundings() const { return surroundings_; }
    [[nodiscard]] RandomKey key(Stream stream) const { return random_key(seed_, drop_, stream); }

    /// A job that draws some users' links to some of this network's tiles.
    [[nodiscard]] LinkJob job(std::span<const Handset> handsets, std::span<const TileRange> ranges,
                              float* gains) const {
        return {{&channel().model(), key(Stream::links), rows_.blocks(), rows_.azimuths()},
                handsets.data(),
                handsets.size(),
                ranges.data(),
                ranges.size(),
                gains};
    }

    /// The strongest of the gains that such a job wrote for one user, among the cells that are
    /// `awake` if that is given.
    [[nodiscard]] Strongest strongest(std::span<const TileRange> ranges, const float* gains,
                                      const float* awake = nullptr) const {
        return kernels().strongest_of(
            {rows_.blocks(), ranges.data(), ranges.size(), gains, 1, unattached}, awake);
    }

private:
    const Deployment* deployment_;
    const RadioChannel* radio_ = nullptr;
    std::uint64_t seed_;
    Count drop_ = 0;
    Sampler sampler_;
    Areas areas_{};
    CellRows rows_;
    Surroundings surroundings_;
};

}  // namespace densecell::detail

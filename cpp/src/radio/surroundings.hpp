#pragma once

// Which links a user draws, and what stands in for the rest.
//
// Each area sees the network as a list of the tree's nodes, nearest first, that covers every site
// once. A user draws the nearest ones, and then as many more as it takes to leave out little
// variance beside the strongest gain that it found. That number is its reach. Later nodes count by
// their mean gain. Since the reach depends only on links that were drawn, that mean is unbiased.

#include <optional>

#include "radio/cell_rows.hpp"
#include "radio/mean_gain.hpp"

namespace densecell::detail {

/// The variance that a user may leave out, over its squared gain to its own cell. The bias of the
/// spectral efficiency is about as large.
inline constexpr double default_most_variance = 5e-4;

/// A channel with its mean gains. It is worked out once, and shared by all drops and threads.
struct RadioChannel {
    RadioChannel(const Scenario& scenario, const Deployment& deployment, double unit_km);

    LinkModel channel;
    std::optional<MeanGain> means;  ///< none in a small finite layout, where every link is drawn
    double most_variance = default_most_variance;
};

class Surroundings {
public:
    struct Group {
        std::uint32_t node;
        std::uint32_t row;  ///< of the mean gains
    };

    struct List {
        std::vector<TileRange> ranges;
        std::vector<Group> groups;  ///< one for each range
        std::size_t least_reach = 0;
    };

    /// The variance that each reach leaves out, for one area.
    class Variances {
    public:
        void find(const Surroundings& surroundings, std::size_t area);
        [[nodiscard]] std::size_t reach(std::size_t floor, double strongest_gain) const;

    private:
        std::size_t least_reach_ = 0;
        double most_variance_ = 0;
        std::vector<ByFloor> beyond_;  ///< by reach
    };

    /// It refers to the channel, which must outlive it.
    void build(const RadioChannel& radio, const Areas& areas, const CellRows& rows,
               const Workers& workers);

    /// An area is known by its site's tree index.
    [[nodiscard]] const List& of(std::size_t area) const {
        return lists_[lists_.size() > 1 ? area : 0];
    }
    [[nodiscard]] const MeanGain* means() const {
        return radio_->means ? &*radio_->means : nullptr;
    }

private:
    struct Node {
        Point centre;  ///< of its cells
        double cells = 0;
        double spread = 0;  ///< their mean squared distance from it
        double radius = 0;
        double squared_height = 0;
    };

    void summarize(const TileTree& tree, const CellRows& rows, std::size_t node);
    void list(const LinkModel& channel, const Areas& areas, std::size_t area);

    const RadioChannel* radio_ = nullptr;
    std::vector<Node> nodes_;
    std::vector<List> lists_;
};

}  // namespace densecell::detail

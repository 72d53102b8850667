#include "radio/surroundings.hpp"

#include "model/pathloss.hpp"

namespace densecell::detail {
namespace {

/// Up to this many sites, a list would save little.
constexpr double most_sites_for_all_links = 256;

// A node may count by its mean only while its radius is below these shares of its distance.
constexpr double widest_tile = 0.5;
constexpr double widest_node = 0.3;

/// How fast the gain falls with distance.
double exponent_at(const LinkModel& channel, double squared_distance) {
    const Slopes& slopes = channel.model().slopes;
    const Line* steepest = &slopes.lines[0];
    for (const Line& line : std::span(slopes.lines, slopes.count).subspan(1)) {
        const double rise =
            (line.half_exponent - steepest->half_exponent) * std::log2(squared_distance);
        steepest = line.intercept + rise > steepest->intercept ? &line : steepest;
    }
    return 2 * steepest->half_exponent;
}

}  // namespace

RadioChannel::RadioChannel(const Scenario& scenario, const Deployment& deployment, double unit_km)
    : channel(scenario, unit_km, deployment.periods) {
    if (deployment.infinite || deployment.cells > most_sites_for_all_links) {
        means.emplace(channel, deployment);
    }
}

void Surroundings::summarize(const TileTree& tree, const CellRows& rows, std::size_t node) {
    const TileTree::Node& here = tree.nodes()[node];
    Node sums{};
    const auto add = [&](const Node& part) {
        const Point offset = part.centre - here.box.centre();
        sums.cells += part.cells;
        sums.centre = sums.centre + part.cells * offset;
        sums.spread += part.cells * (part.spread + squared_length(offset));
        sums.squared_height += part.cells * part.squared_height;
    };
    if (here.is_leaf()) {
        const SiteBlock& block = rows.blocks()[here.first_tile];
        for (std::size_t cell = rows.first_of(here.first_tile);
             cell < rows.first_of(here.first_tile + 1); ++cell) {
            const std::size_t lane = cell % lanes;
            const double height = block.height_m[lane];
            add({{block.x[lane], block.y[lane]},
                 rows.exists(cell) ? 1.0 : 0.0,
                 0,
                 0,
                 height * height});
        }
    } else {
        add(nodes_[TileTree::left(node)]);
        add(nodes_[tree.right(node)]);
    }
    const Point offset = 1 / sums.cells * sums.centre;
    const Point corner = 0.5 * here.box.size() + Point{std::abs(offset.x), std::abs(offset.y)};
    nodes_[node] = {here.box.centre() + offset, sums.cells,
                    std::max(0.0, sums.spread / sums.cells - squared_length(offset)),
                    std::sqrt(squared_length(corner)), sums.squared_height / sums.cells};
}

void Surroundings::list(const LinkModel& channel, const Areas& areas, std::size_t area) {
    const TileTree& tree = *areas.tree;
    const Point site = tree.site(area);
    const double extent = areas.shapes[area].extent();
    struct Found {
        double order;  // negative for those that must be drawn
        Group group;
    };
    std::vector<Found> found;
    found.reserve(64);
    const auto must_open = [&](std::size_t node) {
        const Node& group = nodes_[node];
        const bool leaf = tree.nodes()[node].is_leaf();
        const double squared = squared_length(channel.shortest(group.centre - site));
        const double distance = std::sqrt(squared);
        const bool close =
            std::hypot(group.radius, extent) >= (leaf ? widest_tile : widest_node) * distance ||
            distance < 2 * means()->least_distance();
        if (close && !leaf) {
            return true;
        }
        // Spread-out ends make the mean gain that of a shorter distance.
        const double spread = group.spread + extent * extent / 3;
        const double shortened =
            squared / (1 + exponent_at(channel, squared) / 2 * spread / squared);
        const std::uint32_t row =
            close ? 0 : means()->find(shortened, std::sqrt(group.squared_height));
        found.push_back(
            {close ? -1 : distance - group.radius, {static_cast<std::uint32_t>(node), row}});
        return false;
    };
    tree.descend(must_open, [](std::size_t) {});
    std::sort(found.begin(), found.end(), [](const Found& a, const Found& b) {
        return a.order == b.order ? a.group.node < b.group.node : a.order < b.order;
    });

    List& list = lists_[area];
    list.ranges.clear();
    list.groups.clear();
    list.least_reach = 0;
    for (const auto& [order, group] : found) {
        const TileTree::Node& node = tree.nodes()[group.node];
        list.ranges.push_back({node.first_tile, node.first_tile + node.tiles});
        list.groups.push_back(group);
        list.least_reach += order < 0 ? 1 : 0;
    }
}

void Surroundings::build(const RadioChannel& radio, const Areas& areas, const CellRows& rows,
                         const Workers& workers) {
    const TileTree& tree = *areas.tree;
    radio_ = &radio;
    if (!radio.means || static_cast<double>(tree.sites()) <= most_sites_for_all_links) {
        lists_ = {{{{0, static_cast<std::uint32_t>(tree.tiles())}}, {{0, 0}}, 1}};
        return;
    }
    nodes_.resize(tree.nodes().size());
    tree.ascend(workers, [&](std::size_t node) { summarize(tree, rows, node); });
    lists_.resize(tree.sites());
    tree.for_each_tile(workers, [&](std::size_t tile, std::size_t) {
        for (std::size_t lane = 0; lane < tree.sites_in(tile); ++lane) {
            list(radio.channel, areas, tile * lanes + lane);
        }
    });
}

void Surroundings::Variances::find(const Surroundings& surroundings, std::size_t area) {
    const List& list = surroundings.of(area);
    least_reach_ = list.least_reach;
    most_variance_ = surroundings.radio_->most_variance;
    beyond_.resize(list.groups.size() + 1);
    beyond_.back() = {};
    for (std::size_t reach = list.groups.size(); reach-- > least_reach_;) {
        const Group& group = list.groups[reach];
        beyond_[reach] = plus_times(beyond_[reach + 1], surroundings.nodes_[group.node].cells,
                                    surroundings.means()->row(group.row).squared);
    }
}

std::size_t Surroundings::Variances::reach(std::size_t floor, double strongest_gain) const {
    std::size_t reach = least_reach_;
    while (beyond_[reach][floor] > most_variance_ * strongest_gain * strongest_gain) {
        ++reach;
    }
    return reach;
}

}  // namespace densecell::detail

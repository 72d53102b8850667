// A user at offset y from a node's centre is heard, from a distance X, with gain |X + y|^-p. The
// terms of degree n in y of that gain's Taylor series add up to a Gegenbauer polynomial, which is
// at most p (p + 1) ... (p + n - 1) / n! times |y|^n / |X|^(p + n). Summing those that are left out
// bounds an expansion's error, for every site and whatever the users' positions.

#include "sums/multipoles.hpp"

namespace densecell::detail {
namespace {

constexpr std::size_t order = expansion_order;

/// Moves moments to a centre from which the old one lies at `shift` along one axis.
template <class Index>
void translate(std::array<double, expansion_terms>& moments, double shift, const Index& index) {
    for (std::size_t other = 0; other < order; ++other) {
        for (std::size_t pass = 0; pass < order - other; ++pass) {
            for (std::size_t power = order - other; power > pass; --power) {
                moments[index(power, other)] += shift * moments[index(power - 1, other)];
            }
        }
    }
}

Box box_of_users(const Network& network, std::size_t tile, std::size_t users) {
    Box box;
    for (std::size_t lane = 0; lane < network.tree->sites_in(tile); ++lane) {
        const std::size_t tree_index = tile * lanes + lane;
        for (std::size_t user = 0; user < users; ++user) {
            box.include(network.tree->site(tree_index) + network.offset(tree_index, user));
        }
    }
    return box;
}

}  // namespace

void Multipoles::add_users(std::size_t node, const Network& network, const double* power) {
    const TileTree& tree = *network.tree;
    const std::size_t tile = tree.nodes()[node].first_tile;
    for (std::size_t user = 0; user < users_; ++user) {
        std::array<PerSum<double>, expansion_terms> sums{};
        for (std::size_t lane = 0; lane < tree.sites_in(tile); ++lane) {
            const std::size_t tree_index = tile * lanes + lane;
            const Point offset =
                (tree.site(tree_index) - nodes_[node].centre) + network.offset(tree_index, user);
            const double weight = power[user * lanes + lane];
            PerSum<double> along_x{weight, weight * weight};
            for (std::size_t a = 0; a <= order; ++a) {
                PerSum<double> term = along_x;
                for (std::size_t b = 0; a + b <= order; ++b) {
                    for (std::size_t sum = 0; sum < 2; ++sum) {
                        sums[term_index(a, b)][sum] += term[sum];
                        term[sum] *= offset.y;
                    }
                }
                along_x = {along_x[0] * offset.x, along_x[1] * offset.x};
            }
        }
        for (std::size_t term = 0; term < expansion_terms; ++term) {
            moments_of(node, 0)[user * expansion_terms + term] = sums[term][0];
            moments_of(node, 1)[user * expansion_terms + term] = sums[term][1];
        }
    }
}

void Multipoles::add_child(std::size_t node, std::size_t child) {
    const Point shift = nodes_[child].centre - nodes_[node].centre;
    for (std::size_t series = 0; series < 2 * users_; ++series) {
        std::array<double, expansion_terms> moved{};
        std::copy_n(moments(child, 0) + series * expansion_terms, expansion_terms, moved.begin());
        translate(moved, shift.x, [](std::size_t a, std::size_t b) { return term_index(a, b); });
        translate(moved, shift.y, [](std::size_t b, std::size_t a) { return term_index(a, b); });
        double* sums = moments_of(node, 0) + series * expansion_terms;
        for (std::size_t term = 0; term < expansion_terms; ++term) {
            sums[term] += moved[term];
        }
    }
}

void Multipoles::summarize(std::size_t node) {
    static_assert(order == 6, "the remainder below expands (x^2 + y^2)^3");
    Node& here = nodes_[node];
    for (std::size_t sum = 0; sum < 2; ++sum) {
        here.least_weight[sum] = infinity;
        for (std::size_t user = 0; user < users_; ++user) {
            const double* m = moments(node, sum) + user * expansion_terms;
            const double sixth = m[term_index(6, 0)] +
                                 3 * (m[term_index(4, 2)] + m[term_index(2, 4)]) +
                                 m[term_index(0, 6)];
            here.least_weight[sum] = std::min(here.least_weight[sum], m[0]);
            here.greatest_weight[sum] = std::max(here.greatest_weight[sum], m[0]);
            // Moments that overflowed make the error infinite, so that they are never used.
            here.greatest_remainder[sum] =
                std::isfinite(sixth) ? std::max(here.greatest_remainder[sum], sixth * here.radius)
                                     : infinity;
        }
    }
}

template <class Real>
void Multipoles::build(const Sources<Real>& sources, const Workers& workers) {
    const TileTree& tree = sources.tree();
    pathloss_ = &sources.pathloss();
    wrap_ = tree.wrap();
    users_ = sources.users();
    nodes_.resize(tree.nodes().size());
    boxes_.resize(nodes_.size());
    moments_.resize(nodes_.size() * 2 * users_ * expansion_terms);
    for (std::size_t slope = 0; slope < pathloss_->slopes().count; ++slope) {
        const double exponent = 2 * pathloss_->slopes().lines[slope].half_exponent;
        first_omitted_[slope] = {1, 1};
        for (std::size_t n = 0; n <= order; ++n) {
            const auto degree = static_cast<double>(n);
            first_omitted_[slope][0] *= (exponent + degree) / (degree + 1);
            first_omitted_[slope][1] *= (2 * exponent + degree) / (degree + 1);
        }
    }

    tree.ascend(workers, [&](std::size_t node) {
        Box& box = boxes_[node];
        if (tree.nodes()[node].is_leaf()) {
            box = box_of_users(sources.network(), tree.nodes()[node].first_tile, users_);
        } else {
            box = boxes_[TileTree::left(node)];
            box.include(boxes_[tree.right(node)]);
        }
        nodes_[node] = {box.centre(), 0.5 * box.size(), std::sqrt(squared_length(box.size())) / 2};
        if (tree.nodes()[node].is_leaf()) {
            add_users(node, sources.network(), sources.power(tree.nodes()[node].first_tile));
        } else {
            std::fill_n(moments_of(node, 0), 2 * users_ * expansion_terms, 0.0);
            add_child(node, TileTree::left(node));
            add_child(node, tree.right(node));
        }
        summarize(node);
    });
}

template void Multipoles::build(const Sources<float>&, const Workers&);
template void Multipoles::build(const Sources<double>&, const Workers&);

Multipoles::Estimate Multipoles::estimate(std::size_t node, const Box& tile,
                                          double negligible) const {
    const Node& source = nodes_[node];
    Estimate estimate;
    estimate.node = node;
    estimate.centre = wraps(wrap_) ? tile.centre() + shortest(source.centre - tile.centre(), wrap_)
                                   : source.centre;
    const double distance = std::sqrt(squared_gap(tile, estimate.centre));
    if (!(distance > 1.25 * source.radius)) {
        return estimate;
    }

    const Point apart = estimate.centre - tile.centre();
    const Point span =
        Point{std::abs(apart.x), std::abs(apart.y)} + 0.5 * tile.size() + source.half_size;
    const double nearest = distance - source.radius;
    const double farthest = std::sqrt(squared_length(span));
    estimate.slope = pathloss_->slope_at(nearest);
    const Line line = pathloss_->slopes().lines[estimate.slope];
    // Across a knee of the path loss, or the far side of a torus, the gain is not the function that
    // was expanded. Both still lie between the gains at the nearest and the farthest distance.
    const bool smooth = farthest <= pathloss_->limit(estimate.slope) && 2 * span.x <= wrap_.x &&
                        2 * span.y <= wrap_.y;
    const double at_centre =
        std::exp2(-line.intercept - 2 * line.half_exponent * std::log2(distance));
    const double weakest = 1 / pathloss_->at(farthest);
    const double strongest = 1 / pathloss_->at(nearest);
    const double per_distance = 1 / distance;
    const double per_cube = per_distance * per_distance * per_distance;

    for (std::size_t sum = 0; sum < 2; ++sum) {
        const auto raised = [sum](double gain) { return sum == 0 ? gain : gain * gain; };
        const double exponent = 2 * line.half_exponent * static_cast<double>(sum + 1);
        // Each omitted term is at most this times the one before.
        const double ratio =
            source.radius * per_distance * std::max(1.0, (exponent + order + 1) / (order + 2));
        double error = infinity;
        if (ratio < 1) {
            error = source.greatest_remainder[sum] * per_cube * per_cube * per_distance *
                    raised(at_centre) * first_omitted_[estimate.slope][sum] / (1 - ratio);
        }
        if (!smooth) {
            error += source.greatest_weight[sum] * (raised(strongest) - raised(weakest));
        }
        if (const double all = source.greatest_weight[sum] * raised(strongest);
            sum == 1 && all < negligible) {
            estimate.sum_r2_matters = false;
            error = all;
        }
        estimate.error[sum] = error;
        estimate.least[sum] = source.least_weight[sum] * raised(weakest);
    }
    return estimate;
}

}  // namespace densecell::detail

#include "planning/switching.hpp"

#include <numeric>

namespace densecell::detail {
namespace {

/// A neighbourhood holds this many sites that are awake.
constexpr std::size_t neighbours = 6;

/// A gain below this share of the scale, over the switches awake, is taken for noise.
constexpr double least_gain = 0.01;

bool by_change(const Move& a, const Move& b) { return a.change < b.change; }

}  // namespace

Switching::Switching(const TileTree& tree, const Switches& switches, const Steps& allowed,
                     Configuration& configuration)
    : tree_(&tree), switches_(&switches), allowed_(&allowed), configuration_(&configuration) {
    find_radii();
}

std::size_t Switching::awake() const {
    const Steps& steps = configuration_->steps;
    return steps.size() - static_cast<std::size_t>(std::count(steps.begin(), steps.end(), asleep));
}

std::vector<std::uint32_t> Switching::areas_near(std::size_t area, double distance) const {
    const TileTree& tree = *tree_;
    const Point site = tree.site(area);
    const double squared = distance * distance;
    std::vector<std::uint32_t> found;
    tree.descend(
        [&](std::size_t node) { return squared_gap(tree.nodes()[node].box, site) <= squared; },
        [&](std::size_t tile) {
            for (std::size_t at = tile * lanes; at < tile * lanes + tree.sites_in(tile); ++at) {
                if (squared_length(tree.site(at) - site) <= squared) {
                    found.push_back(static_cast<std::uint32_t>(at));
                }
            }
        });
    return found;
}

void Switching::find_radii() {
    const TileTree& tree = *tree_;
    std::vector<bool> is_awake(tree.sites());
    for (std::size_t index = 0; index < switches_->all.size(); ++index) {
        if (configuration_->steps[index] != asleep) {
            is_awake[switches_->all[index].area] = true;
        }
    }
    const double whole = 1 + std::sqrt(squared_length(tree.nodes()[0].box.size()));
    radii_.assign(tree.sites(), whole);
    std::vector<double> distances;
    for (std::size_t area = 0; area < tree.sites(); ++area) {
        double within =
            std::max(1e-6, std::sqrt(squared_length(tree.box(area / lanes).size())) / 4);
        distances.clear();
        while (distances.size() < neighbours && within < 2 * whole) {
            distances.clear();
            for (const std::size_t other : areas_near(area, within)) {
                if (is_awake[other] && other != area) {
                    distances.push_back(squared_length(tree.site(other) - tree.site(area)));
                }
            }
            within *= 2;
        }
        if (distances.size() >= neighbours) {
            std::nth_element(distances.begin(), distances.begin() + neighbours - 1,
                             distances.end());
            radii_[area] = std::sqrt(distances[neighbours - 1]);
        }
    }
}

bool Switching::is_possible(const Move& move) const {
    const Steps& steps = configuration_->steps;
    return (!move.sleeps ||
            (steps[*move.sleeps] != asleep && switches_->all[*move.sleeps].may_sleep)) &&
           (!move.wakes || (steps[*move.wakes] == asleep && (*allowed_)[*move.wakes] != asleep));
}

std::size_t Switching::area_of(const Move& move) const {
    return switches_->all[move.sleeps.value_or(move.wakes.value_or(0))].area;
}

std::vector<Move> Switching::sleeps(Trials& trials) const {
    std::vector<double> loads(switches_->all.size());
    const std::span<const ScoredUser> users = trials.score(*configuration_);
    const HourSample& sample = trials.sample();
    for (std::size_t area = 0; area < sample.weights.size(); ++area) {
        for (std::size_t user = sample.area_starts[area]; user < sample.area_starts[area + 1];
             ++user) {
            if (users[user].cell != unattached) {
                loads[switches_->of_cell[users[user].cell]] += sample.weights[area];
            }
        }
    }
    std::vector<Move> moves;
    for (std::uint32_t index = 0; index < loads.size(); ++index) {
        if (const Move move{index, {}, loads[index] / switches_->all[index].cells};
            is_possible(move)) {
            moves.push_back(move);
        }
    }
    std::stable_sort(moves.begin(), moves.end(), by_change);
    return moves;
}

std::vector<Move> Switching::wakes() const {
    std::vector<Move> moves;
    for (std::uint32_t index = 0; index < switches_->all.size(); ++index) {
        if (const Move move{{}, index}; is_possible(move)) {
            moves.push_back(move);
        }
    }
    return moves;
}

std::vector<Move> Switching::swaps(std::size_t each, std::size_t round) const {
    std::vector<Move> moves;
    for (std::uint32_t index = 0; index < switches_->all.size(); ++index) {
        if (!is_possible({index, {}})) {
            continue;
        }
        const std::size_t area = switches_->all[index].area;
        std::vector<Move> nearby;
        for (const std::size_t other : areas_near(area, 0.8 * radii_[area])) {
            for (const std::uint32_t wakes : switches_->of_area[other]) {
                const Move move{index, wakes,
                                squared_length(tree_->site(other) - tree_->site(area))};
                if (is_possible(move)) {
                    nearby.push_back(move);
                }
            }
        }
        std::stable_sort(nearby.begin(), nearby.end(), by_change);
        // Each round takes every other one of the nearest, unless there are few.
        const std::size_t stride = nearby.size() > each ? 2 : 1;
        for (std::size_t at = round % stride; at < std::min(nearby.size(), each * stride);
             at += stride) {
            moves.push_back(nearby[at]);
        }
    }
    return moves;
}

/// Removes the first moves whose neighbourhoods do not meet, and any that are no longer possible.
std::vector<Move> Switching::take_batch(std::vector<Move>& moves) const {
    std::vector<bool> claimed(tree_->sites());
    std::vector<Move> batch;
    std::vector<Move> left;
    for (const Move& move : moves) {
        if (!is_possible(move)) {
            continue;
        }
        const std::size_t area = area_of(move);
        const std::vector<std::uint32_t> around =
            claimed[area] ? std::vector<std::uint32_t>{static_cast<std::uint32_t>(area)}
                          : areas_near(area, radii_[area]);
        if (std::any_of(around.begin(), around.end(),
                        [&](std::size_t other) { return claimed[other]; })) {
            left.push_back(move);
            continue;
        }
        for (const std::size_t other : around) {
            claimed[other] = true;
        }
        batch.push_back(move);
    }
    moves.swap(left);
    return batch;
}

Configuration Switching::after(std::span<const Move> moves) const {
    Configuration changed = *configuration_;
    for (const Move& move : moves) {
        if (move.wakes) {
            changed.steps[*move.wakes] =
                move.sleeps ? changed.steps[*move.sleeps] : switches_->top();
        }
        if (move.sleeps) {
            changed.steps[*move.sleeps] = asleep;
        }
    }
    return changed;
}

// An area is charged to the nearest move. Those far from all are shared out equally.
void Switching::charge(std::vector<Move>& batch, const Sized& before, const Sized& tried) const {
    std::vector<double> nearest(tree_->sites(), infinity);
    std::vector<Move*> owners(tree_->sites());
    for (Move& move : batch) {
        const std::size_t area = area_of(move);
        move.change = 0;
        for (const std::size_t other : areas_near(area, 3 * radii_[area])) {
            const double squared = squared_length(tree_->site(other) - tree_->site(area)) /
                                   (radii_[area] * radii_[area]);
            owners[other] = squared < nearest[other] ? &move : owners[other];
            nearest[other] = std::min(squared, nearest[other]);
        }
    }
    double shared = 0;
    for (std::size_t area = 0; area < owners.size(); ++area) {
        double& account = owners[area] != nullptr ? owners[area]->change : shared;
        account += tried.costs[area] - before.costs[area];
    }
    for (Move& move : batch) {
        move.change += shared / static_cast<double>(batch.size());
    }
}

void Switching::measure(Trials& trials, double price, std::vector<Move>& moves) {
    find_radii();
    const Sized before = trials.size(*configuration_, price);
    std::vector<Move> measured;
    while (!moves.empty()) {
        if (std::vector<Move> batch = take_batch(moves); !batch.empty()) {
            charge(batch, before, trials.size(after(batch), price));
            measured.insert(measured.end(), batch.begin(), batch.end());
        }
    }
    std::stable_sort(measured.begin(), measured.end(), by_change);
    moves.swap(measured);
}

std::size_t Switching::improve(Trials& trials, std::vector<Move> moves, std::size_t most,
                               int patience) {
    find_radii();
    const Goal& goal = trials.goal;
    Sized current = trials.resize(*configuration_);
    Sized priced = trials.size_again(current.price);
    std::size_t kept = 0;
    const double noise = least_gain * goal.scale_w / static_cast<double>(awake());
    for (int in_vain = 0; !moves.empty() && kept < most && in_vain < patience; ++in_vain) {
        std::vector<Move> batch = take_batch(moves);
        bool scored = batch.size() > 1;
        if (scored) {
            charge(batch, priced, trials.size(after(batch), current.price));
            std::stable_sort(batch.begin(), batch.end(), by_change);
            scored =
                std::erase_if(batch, [&](const Move& move) { return move.change > -noise; }) == 0;
        }
        // Moves that gain alone may overdraw the coverage together. The better half is tried then.
        for (; !batch.empty(); batch.resize(batch.size() / 2), scored = false) {
            Configuration changed = after(batch);
            Sized sized = scored ? trials.size_again({}) : trials.size(changed);
            if (sized.merit(goal) < current.merit(goal) - noise / 2) {
                configuration_->steps = sized.steps;
                current = std::move(sized);
                priced = trials.size_again(current.price);
                kept += batch.size();
                in_vain = -1;
                break;
            }
        }
    }
    return kept;
}

}  // namespace densecell::detail

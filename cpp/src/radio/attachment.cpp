#include "radio/attachment.hpp"

#include <numeric>
#include <tuple>

namespace densecell::detail {
namespace {

/// The users whose links are drawn in one call.
constexpr std::size_t users_at_once = 16;

/// A cell stays short after so many times the turns that fill an average one.
constexpr std::size_t patience = 20;

constexpr std::size_t most_turns_in_round = 256;

/// Which cells still have room.
struct Vacancies {
    std::vector<std::uint32_t> room;    ///< by cell number
    std::vector<std::uint32_t> open;    ///< the cells that had some when the round began
    std::vector<std::uint32_t> firsts;  ///< by tile: where its cells start among those

    void start_round(const CellRows& rows, std::size_t tiles) {
        open.clear();
        firsts.assign(1, 0);
        for (std::size_t tile = 0; tile < tiles; ++tile) {
            for (std::size_t cell = rows.first_of(tile); cell < rows.first_of(tile + 1); ++cell) {
                if (room[cell] > 0) {
                    open.push_back(static_cast<std::uint32_t>(cell));
                }
            }
            firsts.push_back(static_cast<std::uint32_t>(open.size()));
        }
    }
};

/// The open cells around one area, nearest first, packed into blocks with no lane to spare.
class OpenCells {
public:
    /// In a small network all areas have the same list, and then share the work of a round.
    void turn_to(const Surroundings::List& list, std::size_t first_turn) {
        if (&list != list_ || first_turn != first_turn_) {
            list_ = &list;
            first_turn_ = first_turn;
            counts_.assign(1, 0);
            azimuths_.clear();
            blocks_.assign(1, {});
        }
    }

    /// How many blocks hold the open cells within a reach.
    std::uint32_t blocks_for(const CellRows& rows, const Vacancies& vacancies, std::size_t reach) {
        while (counts_.size() <= reach) {
            const TileRange range = list_->ranges[counts_.size() - 1];
            std::size_t count = counts_.back();
            for (std::size_t at = vacancies.firsts[range.first]; at < vacancies.firsts[range.end];
                 ++at) {
                pack(rows, vacancies.open[at], count++);
            }
            counts_.push_back(count);
        }
        return static_cast<std::uint32_t>(groups_of(lanes, counts_[reach]));
    }

    /// Makes a job draw from these blocks.
    void replace_sites(LinkSource& source) const {
        source.blocks = blocks_.data();
        source.azimuths = azimuths_.data();
    }

private:
    void pack(const CellRows& rows, std::size_t cell, std::size_t place) {
        const SiteBlock& from = rows.blocks()[rows.tile_of(cell)];
        if (place % lanes == 0) {
            // The spare lanes get any real site, so that their arithmetic stays ordinary.
            const auto row = static_cast<std::uint32_t>(place / lanes);
            blocks_.back() = from;
            blocks_.back().first_row = row;
            blocks_.emplace_back().first_row = row + 1;
            azimuths_.resize(place + lanes, no_cell);
        }
        SiteBlock& to = blocks_[place / lanes];
        to.x[place % lanes] = from.x[cell % lanes];
        to.y[place % lanes] = from.y[cell % lanes];
        to.height_m[place % lanes] = from.height_m[cell % lanes];
        to.list_index[place % lanes] = from.list_index[cell % lanes];
        azimuths_[place] = rows.azimuths()[cell];
    }

    const Surroundings::List* list_ = nullptr;
    std::size_t first_turn_ = 0;
    std::vector<std::size_t> counts_;  ///< by reach
    std::vector<SiteBlock> blocks_;
    std::vector<float> azimuths_;
};

/// Sends out the users of some turns, and lists those who come to an open cell. One thread's own.
class alignas(64) Scout {
public:
    Scout(const RadioNetwork& network, const Vacancies& vacancies, std::span<float> store)
        : network_(&network), vacancies_(&vacancies), store_(store) {
        gains_.resize(users_at_once * network.rows().numbers());
        farther_.resize(network.rows().numbers());
    }

    void send_out(std::size_t tile, std::size_t first_turn, std::size_t turns) {
        const RadioNetwork& network = *network_;
        const std::uint32_t* sites = network.rows().blocks()[tile].list_index;
        places_.resize(turns * 4 * lanes);
        handsets_.resize(turns * 4 * lanes);
        network.kernels().draw_words(
            {network.key(Stream::users), sites, first_turn, turns, places_.data()});
        network.kernels().draw_words(
            {network.key(Stream::handsets), sites, first_turn, turns, handsets_.data()});
        x_.resize(turns * lanes);
        y_.resize(turns * lanes);
        first_turn_ = first_turn;

        for (std::size_t lane = 0; lane < network.tree().sites_in(tile); ++lane) {
            const std::size_t area = tile * lanes + lane;
            network.shape(area).place(&places_[lane], turns, x_.data(), y_.data());
            variances_.find(network.surroundings(), area);
            for (std::size_t turn = 0; turn < turns;) {
                for (users_.clear(); turn < turns && users_.size() < users_at_once; ++turn) {
                    users_.push_back(network.channel().handset(
                        network.tree().site(area) + Point{x_[turn * lanes], y_[turn * lanes]},
                        sites[lane], static_cast<std::uint32_t>(first_turn + turn),
                        &handsets_[turn * 4 * lanes + lane]));
                }
                turn_away(area);
                attach(area);
            }
        }
    }

    std::vector<AttachedUser> arrivals;

private:
    // Once most cells are full, most users can be turned away after a few links: those of their own
    // tile, and those to open cells.
    void turn_away(std::size_t area) {
        const RadioNetwork& network = *network_;
        if (3 * vacancies_->open.size() > network.rows().cells().size() ||
            network.tree().tiles() < 3) {
            return;
        }
        const auto tile = static_cast<std::uint32_t>(area / lanes);
        const std::array own{TileRange{tile, tile + 1}};
        const std::size_t size = network.rows().gains_in(own);
        network.kernels().draw_links(network.job(users_, own, gains_.data()));
        open_cells_.turn_to(network.surroundings().of(area), first_turn_);
        std::array<float, users_at_once> nearby{};
        std::array<std::uint32_t, users_at_once> blocks{};
        for (std::size_t at = 0; at < users_.size(); ++at) {
            nearby[at] = network.kernels().greatest(&gains_[at * size], size);
            blocks[at] = open_cells_.blocks_for(network.rows(), *vacancies_,
                                                variances_.reach(users_[at].floor, nearby[at]));
        }

        std::size_t staying = 0;
        for (std::size_t first = 0, end = 0; first < users_.size(); first = end) {
            while (end < users_.size() && blocks[end] == blocks[first]) {
                ++end;
            }
            const std::array open{TileRange{0, blocks[first]}};
            const std::size_t cells = blocks[first] * lanes;
            LinkJob job = network.job({&users_[first], end - first}, open, gains_.data());
            open_cells_.replace_sites(job.source);
            network.kernels().draw_links(job);
            for (std::size_t at = first; at < end; ++at) {
                if (network.kernels().greatest(&gains_[(at - first) * cells], cells) >=
                    nearby[at]) {
                    users_[staying++] = users_[at];
                }
            }
        }
        users_.resize(staying);
    }

    void attach(std::size_t area) {
        if (users_.empty()) {
            return;
        }
        const RadioNetwork& network = *network_;
        const Surroundings::List& list = network.surroundings().of(area);
        const std::span near = std::span(list.ranges).first(list.least_reach);
        const std::size_t size = network.rows().gains_in(near);
        network.kernels().draw_links(network.job(users_, near, gains_.data()));
        for (std::size_t at = 0; at < users_.size(); ++at) {
            const Handset& handset = users_[at];
            Strongest best = network.strongest(near, &gains_[at * size]);
            const std::size_t reach = variances_.reach(handset.floor, best.gain);
            const std::span far = std::span(list.ranges).first(reach).subspan(near.size());
            if (!far.empty()) {
                network.kernels().draw_links(network.job({&handset, 1}, far, farther_.data()));
                const Strongest farther = network.strongest(far, farther_.data());
                best = farther.gain > best.gain ? farther : best;
            }
            if (vacancies_->room[best.cell] == 0) {
                continue;
            }
            const std::size_t more = network.rows().gains_in(far);
            float* kept = size + more <= store_.size() ? store_.data() : nullptr;
            if (kept != nullptr) {
                std::copy_n(farther_.data(), more, std::copy_n(&gains_[at * size], size, kept));
                store_ = store_.subspan(size + more);
            }
            const std::size_t words = (handset.id[1] - first_turn_) * 4 * lanes + area % lanes;
            const double indoors = network.channel().indoor_loss(handset, &handsets_[words]);
            arrivals.push_back({.handset = handset,
                                .loss = indoors / best.gain,
                                .gain = best.gain,
                                .area = static_cast<std::uint32_t>(area),
                                .cell = best.cell,
                                .rank = 0,
                                .reach = static_cast<std::uint32_t>(reach),
                                .order = places_[words + 3 * lanes],
                                .in_range = is_in_range(handset, best.cell),
                                .gains = kept});
        }
    }

    bool is_in_range(const Handset& handset, std::size_t cell) {
        const auto tile = static_cast<std::uint32_t>(network_->rows().tile_of(cell));
        const LinkModel& channel = network_->channel();
        const Point offset =
            network_->tree().site(tile * lanes + cell % lanes) - Point{handset.x, handset.y};
        const double unit = channel.unit_km();
        if (channel.model().loss == LossModel::slopes || squared_length(offset) * unit * unit < 1) {
            return true;
        }
        const TileRange range{tile, tile + 1};
        LinkOdds odds{};
        LinkJob job = network_->job({&handset, 1}, {&range, 1}, farther_.data());
        job.odds = &odds;
        network_->kernels().draw_links(job);
        return odds.in_range[cell % lanes] > 0;
    }

    const RadioNetwork* network_;
    const Vacancies* vacancies_;
    std::span<float> store_;  ///< what is still free for the arrivals' gains
    std::size_t first_turn_ = 0;
    std::vector<Handset> users_;  ///< a few of one area
    Buffer<std::uint32_t> places_;
    Buffer<std::uint32_t> handsets_;
    Buffer<double> x_;
    Buffer<double> y_;
    Buffer<float> gains_;    ///< of those users
    Buffer<float> farther_;  ///< of one of them
    Surroundings::Variances variances_;
    OpenCells open_cells_;
};

/// Sorts users by a small number, such as their cell, and those with the same one by `before`.
template <class Before>
void sort_users(std::vector<AttachedUser>& users, std::uint32_t AttachedUser::* key,
                std::size_t keys, const Before& before) {
    std::vector<std::ptrdiff_t> ends(keys + 1);
    for (const AttachedUser& user : users) {
        ++ends[user.*key + 1];
    }
    std::partial_sum(ends.begin(), ends.end(), ends.begin());
    std::vector<AttachedUser> sorted(users.size());
    for (const AttachedUser& user : users) {
        sorted[static_cast<std::size_t>(ends[user.*key]++)] = user;
    }
    for (std::size_t at = 0; at < keys; ++at) {
        std::sort(sorted.begin() + (at == 0 ? 0 : ends[at - 1]), sorted.begin() + ends[at], before);
    }
    users.swap(sorted);
}

bool comes_before(const AttachedUser& a, const AttachedUser& b) {
    return std::tuple(a.turn(), a.order, a.area) < std::tuple(b.turn(), b.order, b.area);
}

}  // namespace

std::size_t turns_for(const Scenario& scenario, std::size_t users_per_cell) {
    return patience * users_per_cell * static_cast<std::size_t>(scenario.sectors);
}

// Turns are run in rounds, during which the open cells stay as they were. The users who come too
// late are sorted out afterwards, so neither the rounds nor the threads change who is kept.
std::vector<AttachedUser> fill_cells(const RadioNetwork& network, std::size_t users_per_cell,
                                     Buffer<float>& store, std::size_t room,
                                     const Workers& workers) {
    const CellRows& rows = network.rows();
    const TileTree& tree = network.tree();
    Vacancies vacancies{std::vector<std::uint32_t>(rows.numbers()), {}, {}};
    for (const CellRows::Cell& cell : rows.cells()) {
        vacancies.room[cell.number] = static_cast<std::uint32_t>(users_per_cell);
    }
    // Fewer users come too late than are kept.
    const std::size_t most_arrivals = 2 * rows.cells().size() * users_per_cell;
    const std::size_t each =
        std::min(room / workers.size() / lanes * lanes, most_arrivals * rows.numbers());
    store.resize(each * workers.size());
    std::vector<Scout> scouts;
    scouts.reserve(workers.size());
    for (std::size_t worker = 0; worker < workers.size(); ++worker) {
        scouts.emplace_back(network, vacancies, std::span(store.data() + worker * each, each));
    }

    std::vector<AttachedUser> kept;
    kept.reserve(rows.cells().size() * users_per_cell);
    std::vector<AttachedUser> arrivals;
    const std::size_t all_turns = turns_for(network.channel().scenario(), users_per_cell);
    vacancies.start_round(rows, tree.tiles());
    for (std::size_t done = 0; done < all_turns && !vacancies.open.empty();) {
        const std::size_t wanted = done == 0 ? all_turns / patience : 1 + done / 3;
        const std::size_t turns = std::min({wanted, all_turns - done, most_turns_in_round});
        tree.for_each_tile(workers, [&](std::size_t tile, std::size_t worker) {
            scouts[worker].send_out(tile, done, turns);
        });
        done += turns;

        arrivals.clear();
        for (Scout& scout : scouts) {
            arrivals.insert(arrivals.end(), scout.arrivals.begin(), scout.arrivals.end());
            scout.arrivals.clear();
        }
        sort_users(arrivals, &AttachedUser::cell, rows.numbers(), comes_before);
        for (AttachedUser& user : arrivals) {
            if (std::uint32_t& free = vacancies.room[user.cell]; free > 0) {
                user.rank = static_cast<std::uint32_t>(users_per_cell) - free;
                --free;
                kept.push_back(user);
            }
        }
        vacancies.start_round(rows, tree.tiles());
    }
    sort_users(kept, &AttachedUser::area, tree.sites(), comes_before);
    return kept;
}

}  // namespace densecell::detail

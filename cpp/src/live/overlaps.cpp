// Every site's area gets the same number of points, in rounds. Only the sites near an area are
// linked to its points. Totals are whole numbers, so the order of the threads does not matter.

#include "densecell/overlaps.hpp"

#include <map>
#include <mutex>
#include <numbers>
#include <numeric>
#include <tuple>

#include "geometry/region.hpp"
#include "geometry/sampler.hpp"
#include "model/power.hpp"
#include "model/validate.hpp"
#include "radio/channel.hpp"
#include "support/check.hpp"

namespace densecell {

using namespace detail;
using live::Obstacle;
using live::Transmitter;

namespace {

constexpr double subcarriers_per_mhz = 60;
constexpr double tolerated_db = 3;  // a neighbour may be so much weaker than the cell,
constexpr double ample_db = 6;      // or else so much above the least RSRP
constexpr double least_share = 0.02;

constexpr std::uint32_t round_points = 250;
constexpr std::uint32_t most_points = 2000;   // of a site
constexpr std::uint32_t enough_points = 200;  // of a footprint, like the next
constexpr std::uint32_t least_points = 20;

constexpr double area_radius_km = 5;
constexpr int circle_sides = 32;
constexpr double border_km = 0.5;  // around the sites' hull, for the sectors that face outward

// An area hears so many sites of each carrier, nearest to its own site and to each of its corners.
constexpr std::size_t heard_at_site = 48;
constexpr std::size_t heard_at_corner = 3;
constexpr double hearing_km = 10;
constexpr int radius_halvings = 5;  // where the search for them starts
constexpr std::size_t cells_per_draw = 6;

using Indices = std::vector<std::uint32_t>;

struct Carrier {
    LinkModel channel;
    std::vector<Indices> cells{};  ///< for each site that has some
    TileTree tree{};               ///< of those sites
};

struct Area {
    Shape shape;
    std::vector<Indices> heard;  ///< by carrier: list indices in its tree
};

/// Counts of points.
struct Footprint {
    std::mutex mutex;
    std::uint32_t points = 0;
    std::uint32_t uncovered = 0;
    std::vector<std::pair<std::uint32_t, std::uint32_t>> shared;  ///< by neighbour
};

/// One round's points in one area, with the random words of their handsets.
struct Sample {
    std::array<Handset, round_points> handsets;
    std::array<std::uint32_t, 4 * lanes * groups_of(lanes, round_points)> words;

    std::uint32_t* words_of(std::size_t at) { return &words[at / lanes * 4 * lanes + at % lanes]; }
};

/// One carrier's strongest cell at each point of a sample.
struct Servers {
    std::array<double, round_points> rsrp_mw{};
    std::array<std::uint32_t, round_points> cell{};
};

/// Cells that agree in this differ only by bearing and power, and are drawn together.
auto mast_of(const Transmitter& cell) {
    return std::tuple(cell.x_km, cell.y_km, cell.height_m, cell.tilt_deg,
                      std::isnan(cell.azimuth_deg));
}

void add_nearest(const TileTree& tree, Point place, std::size_t wanted, Indices& nearest) {
    std::vector<std::pair<double, std::uint32_t>> found;
    for (int halvings = radius_halvings; halvings >= 0 && found.size() < wanted; --halvings) {
        const double radius = std::ldexp(hearing_km, -halvings);
        found.clear();
        const auto is_near = [&](std::size_t node) {
            return squared_gap(tree.nodes()[node].box, place) <= radius * radius;
        };
        tree.descend(is_near, [&](std::size_t tile) {
            for (std::size_t at = tile * lanes; at < tile * lanes + tree.sites_in(tile); ++at) {
                if (const double gap = squared_length(tree.site(at) - place);
                    gap <= radius * radius) {
                    found.emplace_back(gap, static_cast<std::uint32_t>(tree.list_index(at)));
                }
            }
        });
    }
    std::ranges::sort(found);
    for (std::size_t at = 0; at < std::min(wanted, found.size()); ++at) {
        nearest.push_back(found[at].second);
    }
}

class Survey {
public:
    Survey(const Scenario& scenario, std::span<const Point> sites,
           std::span<const Transmitter> cells, const live::Surveying& options,
           const Workers& workers)
        : sites_(sites),
          cells_(cells.begin(), cells.end()),
          options_(options),
          areas_(sites.size()),
          footprints_(cells.size()) {
        find_carriers(scenario, workers);
        find_areas(workers);
    }

    /// Adds a round's points in one area to the footprints.
    void add_points(std::uint32_t site, std::uint32_t first_point) {
        Sample sample = draw_sample(site, first_point);
        std::vector<Servers> servers;
        for (std::size_t carrier = 0; carrier < carriers_.size(); ++carrier) {
            if (const Indices& heard = areas_[site].heard[carrier]; !heard.empty()) {
                servers.push_back(find_servers(carriers_[carrier], heard, sample));
            }
        }
        for (const Servers& own : servers) {
            count(own, servers);
        }
    }

    [[nodiscard]] bool has_enough_points() const {
        for (std::size_t cell = 0; cell < cells_.size(); ++cell) {
            if (is_candidate(cell) && footprints_[cell].points < enough_points) {
                return false;
            }
        }
        return true;
    }

    live::Overlaps result() {
        live::Overlaps found;
        for (std::size_t cell = 0; cell < cells_.size(); ++cell) {
            Footprint& footprint = footprints_[cell];
            found.obstacles.push_back(obstacle_of(cell));
            std::ranges::sort(footprint.shared);
            for (const auto& [neighbour, points] : footprint.shared) {
                const double share = static_cast<double>(points) / footprint.points;
                if (found.obstacles.back() == Obstacle::none && share >= least_share) {
                    found.relations.push_back({static_cast<Count>(cell), neighbour, share});
                }
            }
        }
        return found;
    }

private:
    [[nodiscard]] bool is_candidate(std::size_t cell) const {
        return !cells_[cell].is_coverage && !std::isnan(cells_[cell].azimuth_deg);
    }

    [[nodiscard]] Obstacle obstacle_of(std::size_t cell) const {
        const Footprint& footprint = footprints_[cell];
        if (!is_candidate(cell)) {
            return cells_[cell].is_coverage ? Obstacle::is_coverage : Obstacle::no_bearing;
        }
        if (footprint.points < least_points) {
            return Obstacle::small_footprint;
        }
        const bool loses = footprint.uncovered > options_.max_coverage_loss * footprint.points;
        return loses ? Obstacle::coverage_loss : Obstacle::none;
    }

    [[nodiscard]] RandomKey key(Stream stream) const {
        return random_key(options_.seed, 0, stream);
    }

    void find_carriers(Scenario scenario, const Workers& workers) {
        const double usual_height_m = LinkModel(scenario, 1, {}).site_height_m();
        std::map<double, std::map<Count, Indices>> groups;
        for (std::uint32_t index = 0; index < cells_.size(); ++index) {
            Transmitter& cell = cells_[index];
            cell.height_m = std::isnan(cell.height_m) ? usual_height_m : cell.height_m;
            cell.tilt_deg = std::isnan(cell.tilt_deg) ? scenario.downtilt_deg : cell.tilt_deg;
            check_count("each cell's site", cell.site, 0, static_cast<Count>(sites_.size()) - 1);
            check_position("cells", index, {cell.x_km, cell.y_km});
            check_range("each cell's frequency_mhz", cell.frequency_mhz, 400, 100'000);
            check_range("each cell's azimuth_deg",
                        std::isnan(cell.azimuth_deg) ? 0 : cell.azimuth_deg, 0, 360);
            check_height("each cell's height_m", cell.height_m);
            check_range("each cell's tilt_deg", cell.tilt_deg, -90, 90);
            check_range("each cell's power_dbm", cell.power_dbm, 0, 80);
            check_range("each cell's bandwidth_mhz", cell.bandwidth_mhz, 1e-3, 1e5);
            groups[cell.frequency_mhz][cell.site].push_back(index);
        }
        check_count("the number of carriers", static_cast<Count>(groups.size()), 1,
                    limit::carriers);
        for (const auto& [frequency_mhz, by_site] : groups) {
            scenario.carrier_ghz = frequency_mhz / 1000;
            carriers_.push_back({LinkModel(scenario, 1, {})});
            std::vector<Point> places;
            for (const auto& [site, cells] : by_site) {
                places.push_back(sites_[static_cast<std::size_t>(site)]);
                carriers_.back().cells.push_back(cells);
            }
            carriers_.back().tree.build(places, no_wrap, workers);
        }
    }

    void find_areas(const Workers& workers) {
        std::vector<Point> corners;
        Box bounds;
        for (std::size_t site = 0; site < sites_.size(); ++site) {
            check_position("sites_km", site, sites_[site]);
            for (const Point corner : {Point{1, 0}, {0, 1}, {-1, 0}, {0, -1}}) {
                bounds.include(corners.emplace_back(sites_[site] + border_km * corner));
            }
        }
        check_distinct(sites_, bounds);
        const Ring hull = convex_hull(corners);
        TileTree tree;
        tree.build(sites_, no_wrap, workers);
        tree.for_each_tile(workers, [&](std::size_t tile, std::size_t) {
            VoronoiBuilder builder;
            builder.start(tree, tile);
            for (std::size_t at = tile * lanes; at < tile * lanes + tree.sites_in(tile); ++at) {
                areas_[tree.list_index(at)] =
                    area_of(builder.cell(at, bounds), tree.site(at), hull);
            }
        });
    }

    [[nodiscard]] Area area_of(Polygon polygon, Point site, const Ring& hull) const {
        for (std::size_t at = 0; at < hull.size(); ++at) {
            const Point edge = hull[(at + 1) % hull.size()] - hull[at];
            polygon.clip({edge.y, -edge.x}, cross(hull[at] - site, edge));
        }
        for (int side = 0; side < circle_sides; ++side) {
            const double angle = 2 * std::numbers::pi * side / circle_sides;
            polygon.clip({std::cos(angle), std::sin(angle)}, area_radius_km);
        }
        Area area;
        area.shape.add(polygon);
        require(area.shape.area() > 0, "each site's area", "above 0", area.shape.area());
        for (const Carrier& carrier : carriers_) {
            Indices heard;
            add_nearest(carrier.tree, site, heard_at_site, heard);
            for (const Point& corner : polygon.vertices()) {
                add_nearest(carrier.tree, site + corner, heard_at_corner, heard);
            }
            std::ranges::sort(heard);
            area.heard.emplace_back(heard.begin(), std::unique(heard.begin(), heard.end()));
        }
        return area;
    }

    [[nodiscard]] Sample draw_sample(std::uint32_t site, std::uint32_t first_point) const {
        Sample sample;
        std::array<std::uint32_t, lanes> turns{};
        std::array<std::uint32_t, 4 * lanes> places{};
        for (std::uint32_t at = 0; at < round_points; ++at) {
            std::uint32_t* words = sample.words_of(at);
            if (at % lanes == 0) {
                std::iota(turns.begin(), turns.end(), first_point + at);
                kernels_->draw_words({key(Stream::users), turns.data(), site, 1, places.data()});
                kernels_->draw_words({key(Stream::handsets), turns.data(), site, 1, words});
            }
            Point offset;
            areas_[site].shape.place(&places[at % lanes], 1, &offset.x, &offset.y);
            sample.handsets[at] =
                carriers_[0].channel.handset(sites_[site] + offset, site, first_point + at, words);
        }
        return sample;
    }

    Servers find_servers(const Carrier& carrier, const Indices& heard, Sample& sample) const {
        const LinkModel& channel = carrier.channel;
        std::array<double, round_points> scales;
        for (std::size_t at = 0; at < round_points; ++at) {
            const double indoors = channel.indoor_loss(sample.handsets[at], sample.words_of(at));
            scales[at] = 1 / (channel.unit_loss() * indoors);
        }
        Servers servers;
        for (const std::uint32_t site : heard) {
            for (std::span<const std::uint32_t> rest = carrier.cells[site]; !rest.empty();) {
                std::size_t size = 1;
                while (size < std::min(cells_per_draw, rest.size()) &&
                       mast_of(cells_[rest[size]]) == mast_of(cells_[rest[0]])) {
                    ++size;
                }
                draw_mast(channel.model(), rest.first(size), sample, scales.data(), servers);
                rest = rest.subspan(size);
            }
        }
        return servers;
    }

    /// The kernel has one carrier and tilt for all its sites, so it is given a tile of one.
    void draw_mast(ChannelModel model, std::span<const std::uint32_t> cells, const Sample& sample,
                   const double* scales, Servers& servers) const {
        const Transmitter& mast = cells_[cells[0]];
        model.sectored = !std::isnan(mast.azimuth_deg);
        model.sine_of_tilt = static_cast<float>(std::sin(mast.tilt_deg * std::numbers::pi / 180));
        const SiteBlock blocks[] = {{{mast.x_km},
                                     {mast.y_km},
                                     {static_cast<float>(mast.height_m)},
                                     {static_cast<std::uint32_t>(mast.site)},
                                     0},
                                    {{}, {}, {}, {}, static_cast<std::uint32_t>(cells.size())}};
        std::array<float, cells_per_draw * lanes> azimuths;
        std::array<std::uint32_t, cells_per_draw * lanes> rows{};
        azimuths.fill(no_cell);
        for (std::uint32_t row = 0; row < cells.size(); ++row) {
            azimuths[row * lanes] =
                model.sectored ? static_cast<float>(cells_[cells[row]].azimuth_deg) : 0;
            rows[row * lanes] = row;
        }
        std::array<double, cells_per_draw * round_points> gains;
        kernels_->draw_matrix({{&model, key(Stream::links), blocks, azimuths.data()},
                               sample.handsets.data(),
                               scales,
                               round_points,
                               {0, 1},
                               rows.data(),
                               gains.data(),
                               round_points});
        for (std::size_t row = 0; row < cells.size(); ++row) {
            const Transmitter& cell = cells_[cells[row]];
            const double subcarrier_mw =
                from_db(cell.power_dbm) / (subcarriers_per_mhz * cell.bandwidth_mhz);
            for (std::size_t at = 0; at < round_points; ++at) {
                const double rsrp_mw = subcarrier_mw * gains[row * round_points + at];
                if (rsrp_mw > servers.rsrp_mw[at]) {
                    servers.rsrp_mw[at] = rsrp_mw;
                    servers.cell[at] = cells[row];
                }
            }
        }
    }

    void count(const Servers& own, std::span<const Servers> all) {
        const double least_mw = from_db(options_.min_rsrp_dbm);
        for (std::size_t at = 0; at < round_points; ++at) {
            if (own.rsrp_mw[at] < least_mw || !is_candidate(own.cell[at])) {
                continue;
            }
            const double good_mw =
                std::min(own.rsrp_mw[at] / from_db(tolerated_db), least_mw * from_db(ample_db));
            Footprint& footprint = footprints_[own.cell[at]];
            auto& shared = footprint.shared;
            const std::scoped_lock lock(footprint.mutex);
            bool covered = false;
            for (const Servers& other : all) {
                if (const std::uint32_t cell = other.cell[at];
                    &other != &own && other.rsrp_mw[at] >= good_mw) {
                    const auto known =
                        std::ranges::find_if(shared, [&](auto each) { return each.first == cell; });
                    ++(known != shared.end() ? *known : shared.emplace_back(cell, 0)).second;
                    covered |= cells_[cell].is_coverage;
                }
            }
            ++footprint.points;
            footprint.uncovered += covered ? 0 : 1;
        }
    }

    const Kernels* kernels_ = &active_kernels();
    std::span<const Point> sites_;
    std::vector<Transmitter> cells_;
    live::Surveying options_;
    std::vector<Carrier> carriers_;
    std::vector<Area> areas_;
    std::vector<Footprint> footprints_;
};

}  // namespace

live::Overlaps live::overlaps(const Scenario& scenario, std::span<const Point> sites_km,
                              std::span<const Transmitter> cells, const Surveying& surveying,
                              const Execution& execution) {
    validate(scenario);
    if (scenario.propagation == Propagation::slopes) {
        refuse("propagation", "'uma', 'umi' or 'rma'", "'slopes'", "Slopes ignore the carrier");
    }
    require(scenario.sectors > 1, "sectors", "above 1, for the cells' bearings to count", 1);
    check_range("min_rsrp_dbm", surveying.min_rsrp_dbm, -160, -30);
    check_range("max_coverage_loss", surveying.max_coverage_loss, 0, 1,
                "It is a fraction: 1% is 0.01");
    check_count("the number of sites", static_cast<Count>(sites_km.size()), 1, limit::linked_sites);
    check_count("the number of cells", static_cast<Count>(cells.size()), 1, limit::cells);

    const Workers workers(execution);
    workers.expect(static_cast<double>(sites_km.size()) * most_points);
    Survey survey(scenario, sites_km, cells, surveying, workers);
    for (std::uint32_t drawn = 0; drawn < most_points && !survey.has_enough_points();
         drawn += round_points) {
        workers.for_each(sites_km.size(), [&](std::size_t site, std::size_t) {
            survey.add_points(static_cast<std::uint32_t>(site), drawn);
            workers.advance(round_points);
        });
    }
    return survey.result();
}

}  // namespace densecell

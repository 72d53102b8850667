#pragma once

// The interface of the kernels that work link by link. A link joins a user and a site. Cells stand
// in rows of `lanes`: a tile has a row for each sector, and a site keeps its lane in all of them. A
// cell's number is row * lanes + lane, so some numbers have no cell.

#include <cstddef>
#include <cstdint>

#include "kernels/slopes.hpp"

namespace densecell::detail {

/// Sites in a tile. It is the same for every instruction set, so they all see the same geometry.
inline constexpr std::size_t lanes = 16;

struct RandomKey {
    std::uint32_t words[4];
};

enum class LossModel : std::uint8_t { slopes, uma, umi, rma };

/// All that a link's gain depends on, besides its two ends and its draws.
struct ChannelModel {
    LossModel loss;
    Slopes slopes;  ///< in the network's unit of length
    float unit_m;   ///< that unit
    float shadowing_db;
    float carrier_ghz;
    float lg_carrier;
    float scale_db;  ///< added to a 3GPP gain, to keep it near 1
    bool sectored;
    float elements;
    float sine_of_tilt;
    std::size_t periods;  ///< 0 on the plane, 2 on a torus, 3 where hexagons wrap around
    double period_x[3];
    double period_y[3];
};

/// One tile's sites. Its rows end where the next block's begin.
struct alignas(64) SiteBlock {
    double x[lanes];
    double y[lanes];
    float height_m[lanes];
    std::uint32_t list_index[lanes];
    std::uint32_t first_row;
};

/// Stands among the azimuths where there is no cell. Its gain is 0.
inline constexpr float no_cell = 1e6F;

struct TileRange {
    std::uint32_t first;
    std::uint32_t end;
};

struct Handset {
    double x;
    double y;
    std::uint32_t id[2];  ///< what its links' draws follow from
    float height_m;
    float depth_m;
    float clearance;      ///< ((h - 13) / 10)^1.5 in UMa, for h above 13; otherwise 0
    std::uint32_t floor;  ///< from 1; 0 is outdoors
};

/// Takes the place of every link's draws. The first three lie between 0 and 1.
struct FixedDraws {
    float sight;
    float clutter;
    float clutter_height;
    float normal;
};

/// How the links to one block came out, by lane.
struct LinkOdds {
    float sight[lanes];    ///< the probability of a line of sight
    float clutter[lanes];  ///< that of an environment higher than 1 m
    float shadowing_db[lanes];
    float in_range[lanes];  ///< 1 where the model is specified, otherwise 0
};

/// One over the decorrelation distances, in the network's unit.
struct PlaceScales {
    float seen;  ///< of the shadowing, with a line of sight, without one, and indoors
    float hidden;
    float indoors;
    float sight;
};

/// A network's side of its links.
struct LinkSource {
    const ChannelModel* model;
    RandomKey key;
    const SiteBlock* blocks;
    const float* azimuths;                ///< by cell, from 0 to 360
    const PlaceScales* places = nullptr;  ///< if given, shadowing and sight belong to the place
};

/// Writes gains to the cells of some tiles, user after user and row after row, without the loss
/// indoors.
struct LinkJob {
    LinkSource source;
    const Handset* handsets;
    std::size_t users;
    const TileRange* ranges;
    std::size_t range_count;
    float* gains;
    const FixedDraws* fixed = nullptr;  ///< only where means are being worked out
    LinkOdds* odds = nullptr;           ///< written for the last block, if it is wanted
};

inline constexpr std::size_t most_matrix_users = 256;

/// Writes some users' gains to the cells of some tiles, into a matrix with a row for each cell.
struct MatrixJob {
    LinkSource source;
    const Handset* handsets;
    const double* scales;  ///< by user: what its gains are multiplied by
    std::size_t users;
    TileRange tiles;
    const std::uint32_t* list_indices;  ///< by cell: its row of the matrix
    double* gains;                      ///< the first user's place in the first row
    std::size_t row_length;
};

/// Stands for the cell of a user that has none.
inline constexpr std::uint32_t unattached = UINT32_MAX;

struct Strongest {
    float gain;
    std::uint32_t cell;
};

/// One user's gains, as a `LinkJob` wrote them, each times `weight`.
struct UserRows {
    const SiteBlock* blocks;
    const TileRange* ranges;
    std::size_t range_count;
    const float* gains;
    float weight;
    std::uint32_t own_cell;  ///< which the sums leave out
};

/// Sums over the cells that a user hears, with r the weighted gain.
struct Heard {
    float power;  ///< of r times the cell's power
    float leak;   ///< of r^2 times the cell's leak
    float leak_times_load;
};

/// What a `Heard` is summed from, by cell.
struct Sending {
    const float* power;
    const float* leak;
    const float* load;  ///< may be null
};

}  // namespace densecell::detail

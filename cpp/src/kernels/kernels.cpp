// Compiled once for each instruction set, with DENSECELL_KERNELS naming the table to define.

#include "kernels/kernels.hpp"

#include "kernels/cell_kernel.hpp"
#include "kernels/fading_kernel.hpp"
#include "kernels/far_kernel.hpp"
#include "kernels/gain_kernel.hpp"
#include "kernels/link_kernel.hpp"
#include "kernels/matrix_kernel.hpp"
#include "kernels/near_kernel.hpp"
#include "kernels/random.hpp"
#include "kernels/reach_kernel.hpp"
#include "kernels/row_kernel.hpp"
#include "kernels/scattered_kernel.hpp"
#include "kernels/sinr_kernel.hpp"

namespace densecell::detail {

constinit const Kernels DENSECELL_KERNELS{
    .draw_words = draw_words,
    .find_neighbours = find_neighbours,
    .weigh_float = weigh<float>,
    .weigh_double = weigh<double>,
    .near_float = add_near<float>,
    .near_double = add_near<double>,
    .within_reach = sum_within_reach,
    .beyond_reach = sum_beyond_reach,
    .far = add_far,
    .draw_links = draw_links,
    .draw_matrix = draw_matrix,
    .strongest_of = strongest_of,
    .greatest = greatest,
    .add_uplink = add_uplink,
    .hear_downlink = hear_downlink,
    .attach_columns = attach_columns,
    .add_uplink_columns = add_uplink_columns,
    .hear_columns = hear_columns,
    .send = send,
    .estimate = estimate,
    .find_needs = find_needs,
    .suppress = suppress_cells,
    .sinr = tile_sinr,
    .sum_pilots = sum_pilots,
    .suppress_block = suppress_block,
    .radiate = radiate,
    .find_root = find_root,
    .colour_link = colour_link,
    .add_blocks = add_blocks,
};

}  // namespace densecell::detail

// Compiled once for each instruction set, with DENSECELL_KERNELS naming the table to define.

#include "kernels/kernels.hpp"

#include "kernels/far_kernel.hpp"
#include "kernels/near_kernel.hpp"
#include "kernels/sinr_kernel.hpp"
#include "kernels/site_kernel.hpp"

namespace densecell::detail {

constinit const Kernels DENSECELL_KERNELS{
    .float_width = width<float>,
    .weigh_float = weigh<float>,
    .weigh_double = weigh<double>,
    .near_float = add_near<float>,
    .near_double = add_near<double>,
    .by_site = add_by_site,
    .far = add_far,
    .sinr = tile_sinr,
    .sum_pilots = sum_pilots,
};

}  // namespace densecell::detail

#include "radio/cell_rows.hpp"

#include "support/check.hpp"

namespace densecell::detail {
namespace {

std::size_t sectors_of(const Scenario& scenario, const Deployment& deployment, std::size_t site) {
    const std::size_t own =
        deployment.masts.empty() ? 0 : deployment.masts[site].azimuths_deg.size();
    return own > 0 ? own : static_cast<std::size_t>(scenario.sectors);
}

}  // namespace

double azimuth_of(const Scenario& scenario, const Deployment& deployment, std::size_t site,
                  std::size_t sector) {
    if (!deployment.masts.empty() && !deployment.masts[site].azimuths_deg.empty()) {
        return std::fmod(deployment.masts[site].azimuths_deg[sector] + 360, 360);
    }
    const double turned = 360 * static_cast<double>(sector) / static_cast<double>(scenario.sectors);
    return std::fmod((deployment.hexagonal ? 30 : 0) + turned, 360);
}

void check_masts(const Scenario& scenario, const Deployment& deployment) {
    for (const Mast& mast : deployment.masts) {
        if (scenario.sectors == 1 && !mast.azimuths_deg.empty()) {
            refuse("sectors", "above 1 where sites have bearings of their own", "1",
                   "One sector is isotropic, and would ignore them");
        }
    }
}

double expected_cells(const Scenario& scenario, const Deployment& deployment) {
    if (deployment.masts.empty()) {
        return deployment.cells * static_cast<double>(scenario.sectors);
    }
    std::size_t cells = 0;
    for (std::size_t site = 0; site < deployment.masts.size(); ++site) {
        cells += sectors_of(scenario, deployment, site);
    }
    return static_cast<double>(cells);
}

void CellRows::build(const LinkModel& channel, const Deployment& deployment, const TileTree& tree) {
    const Scenario& scenario = channel.scenario();
    std::vector<std::size_t> firsts(tree.sites() + 1);  // by site: its first cell's list index
    for (std::size_t site = 0; site < tree.sites(); ++site) {
        firsts[site + 1] = firsts[site] + sectors_of(scenario, deployment, site);
    }
    cells_.resize(firsts.back());
    blocks_.resize(tree.tiles() + 1);
    azimuths_.clear();
    tiles_.clear();

    for (std::size_t tile = 0; tile < tree.tiles(); ++tile) {
        SiteBlock& block = blocks_[tile];
        block.first_row = static_cast<std::uint32_t>(azimuths_.size() / lanes);
        for (std::size_t lane = 0; lane < lanes; ++lane) {
            const bool spare = lane >= tree.sites_in(tile);
            const std::size_t tree_index = tile * lanes + (spare ? 0 : lane);
            const std::size_t site = tree.list_index(tree_index);
            const std::optional<double> height =
                deployment.masts.empty() ? std::nullopt : deployment.masts[site].height_m;
            block.x[lane] = tree.site(tree_index).x;
            block.y[lane] = tree.site(tree_index).y;
            block.height_m[lane] = static_cast<float>(height.value_or(channel.site_height_m()));
            block.list_index[lane] = static_cast<std::uint32_t>(site);

            for (std::size_t sector = 0; !spare && sector < firsts[site + 1] - firsts[site];
                 ++sector) {
                const std::size_t number = first_of(tile) + sector * lanes + lane;
                azimuths_.resize(std::max(azimuths_.size(), number - lane + lanes), no_cell);
                azimuths_[number] =
                    static_cast<float>(azimuth_of(scenario, deployment, site, sector));
                cells_[firsts[site] + sector] = {static_cast<std::uint32_t>(number),
                                                 block.list_index[lane], deployment.counts(site)};
            }
        }
        tiles_.resize(azimuths_.size() / lanes, static_cast<std::uint32_t>(tile));
    }
    blocks_.back().first_row = static_cast<std::uint32_t>(azimuths_.size() / lanes);

    list_indices_.resize(azimuths_.size());
    for (std::size_t cell = 0; cell < cells_.size(); ++cell) {
        list_indices_[cells_[cell].number] = static_cast<std::uint32_t>(cell);
    }
}

std::size_t CellRows::gains_in(std::span<const TileRange> ranges) const {
    std::size_t gains = 0;
    for (const TileRange& range : ranges) {
        gains += first_of(range.end) - first_of(range.first);
    }
    return gains;
}

}  // namespace densecell::detail

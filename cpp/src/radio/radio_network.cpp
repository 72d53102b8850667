#include "radio/radio_network.hpp"

#include "support/check.hpp"

namespace densecell::detail {

void check_linked_size(const Deployment& deployment, double users) {
    constexpr std::string_view why =
        "Shadowing, sectors, heights and the downlink need each link drawn";
    check_range("the number of sites", deployment.most_cells(), 0, limit::linked_sites, why);
    check_range("the number of users in a drop", users, 0, limit::linked_users, why);
}

void RadioNetwork::draw(const RadioChannel& radio, Count drop, const Workers& workers) {
    drop_ = drop;
    if (deployment_->fixed && radio_ == &radio) {
        return;
    }
    radio_ = &radio;
    areas_ = sampler_.draw_areas(drop, workers);
    rows_.build(radio.channel, *deployment_, tree());
    surroundings_.build(radio, areas_, rows_, workers);
}

}  // namespace densecell::detail

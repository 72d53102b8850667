/* A slot loop in C99. Users walk east past three sites; in each slot one leaves and one arrives. */

#include <densecell/densecell.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { SITES = 3, CELLS = 3 * SITES, USERS = 12, ANTENNAS = 64, SLOTS = 5, SEED = 1 };

static const double sites_km[2 * SITES] = {0, 0, 0.5, 0, 0.25, 0.4};
static const double handset_w = 0.2;
static const double downlink_w = 2; /* for each user */

static void check(densecell_status status) {
    if (status != DENSECELL_OK) {
        fprintf(stderr, "%s\n", densecell_error_message());
        exit(EXIT_FAILURE);
    }
}

static double field(const densecell_scenario* scenario, const char* name) {
    double value = 0;
    check(densecell_scenario_get(scenario, name, &value));
    return value;
}

static double noise_w(const densecell_scenario* scenario, const char* density) {
    return 1e-3 * pow(10, field(scenario, density) / 10) * field(scenario, "bandwidth_hz");
}

static void run_slot(const densecell_scenario* scenario, const densecell_channel* channel,
                     int slot) {
    uint64_t ids[USERS];
    double users_km[2 * USERS];
    double gains[CELLS * USERS];
    for (int user = 0; user < USERS; ++user) {
        const int id = slot + user;
        ids[user] = (uint64_t)id;
        users_km[2 * user] = 0.04 * (id * 5 % 13) + 0.01 * slot;
        users_km[2 * user + 1] = 0.03 + 0.05 * (id % 7);
    }
    check(densecell_channel_gains(channel, CELLS, USERS, users_km, ids, NULL, gains));

    /* Each user joins its strongest cell, on the next free pilot there. Empty cells sleep. */
    int64_t serving[USERS] = {0};
    int64_t pilots[USERS];
    int64_t load[CELLS] = {0};
    int64_t antennas[CELLS] = {0};
    double power_w[USERS];
    for (int user = 0; user < USERS; ++user) {
        for (int cell = 1; cell < CELLS; ++cell) {
            if (gains[cell * USERS + user] > gains[serving[user] * USERS + user]) {
                serving[user] = cell;
            }
        }
        pilots[user] = load[serving[user]]++;
        antennas[serving[user]] = ANTENNAS;
        power_w[user] = downlink_w;
    }

    const double site_noise_w = noise_w(scenario, "noise_dbm_per_hz");
    const double handset_noise_w = noise_w(scenario, "handset_noise_dbm_per_hz");
    double snr[CELLS * USERS];
    double gain_over_noise[CELLS * USERS];
    for (int link = 0; link < CELLS * USERS; ++link) {
        snr[link] = handset_w * gains[link] / site_noise_w;
        gain_over_noise[link] = gains[link] / handset_noise_w;
    }
    double up[USERS];
    double down[USERS];
    check(densecell_uplink_sinr(scenario, CELLS, USERS, snr, serving, pilots, antennas, USERS, up));
    check(densecell_downlink_sinr(scenario, CELLS, USERS, snr, serving, pilots, antennas, USERS,
                                  gain_over_noise, power_w, down));

    /* Each direction has half of the time. */
    double rate_bps[CELLS] = {0};
    for (int user = 0; user < USERS; ++user) {
        rate_bps[serving[user]] +=
            field(scenario, "bandwidth_hz") / 2 * (log2(1 + up[user]) + log2(1 + down[user]));
        printf("user %d at %.9f %.9f km: cell %d, uplink SINR %.6g, downlink SINR %.6g\n",
               (int)ids[user], users_km[2 * user], users_km[2 * user + 1], (int)serving[user],
               up[user], down[user]);
    }
    double all_w = 0;
    for (int cell = 0; cell < CELLS; ++cell) {
        const double senders = (double)load[cell] / 2;
        double cell_w = 0;
        check(densecell_power_consumption(scenario, antennas[cell], load[cell], senders * handset_w,
                                          rate_bps[cell], senders * downlink_w, USERS, &cell_w));
        all_w += cell_w;
    }
    printf("slot %d: %.3f W\n", slot, all_w);
}

int main(void) {
    densecell_scenario* scenario = NULL;
    densecell_channel* channel = NULL;
    check(densecell_scenario_create("urban-macro", &scenario));
    check(densecell_scenario_set(scenario, "indoor_share", 0));
    check(densecell_scenario_choose(scenario, "receiver", "m-mmse"));
    check(densecell_channel_create(scenario, SITES, sites_km, NULL, NULL, SEED, 0, &channel));
    for (int slot = 0; slot < SLOTS; ++slot) {
        run_slot(scenario, channel, slot);
    }
    densecell_channel_destroy(channel);
    densecell_scenario_destroy(scenario);
    return EXIT_SUCCESS;
}

/* densecell for C, and for any language that can load a C library: libdensecell_c.
 *
 * A function that can fail returns a status, and densecell_error_message then says why. Arrays are
 * only used during a call. A matrix has a row of users for each cell, one after the other. Threads
 * may share a handle that none of them changes. */

#ifndef DENSECELL_H
#define DENSECELL_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum densecell_status {
    DENSECELL_OK = 0,
    DENSECELL_BAD_INPUT = 1,
    DENSECELL_INFEASIBLE = 2,
    DENSECELL_OUT_OF_MEMORY = 3,
    DENSECELL_INTERNAL_ERROR = 4
} densecell_status;

typedef struct densecell_scenario densecell_scenario;
typedef struct densecell_channel densecell_channel;

typedef struct densecell_design {
    int64_t antennas;
    int64_t users;
    double pilot_reuse;
    double snr; /* linear, like the next */
    double sinr;
    double energy_efficiency; /* bit/J */
} densecell_design;

const char* densecell_version(void);

/* Of this thread's last failure. It is valid until the next one. */
const char* densecell_error_message(void);

/* `preset` is a name such as "urban-macro", or NULL for the paper's Table I. */
densecell_status densecell_scenario_create(const char* preset, densecell_scenario** scenario);
void densecell_scenario_destroy(densecell_scenario* scenario);

/* Fields have their C++ names. A flag is 0 or 1, and NaN leaves site_height_m out. Since fields
 * depend on one another, their ranges are checked when the scenario is used. */
densecell_status densecell_scenario_set(densecell_scenario* scenario, const char* field,
                                        double value);
densecell_status densecell_scenario_get(const densecell_scenario* scenario, const char* field,
                                        double* value);

/* For receiver, distortion and propagation, with a name such as "m-mmse". */
densecell_status densecell_scenario_choose(densecell_scenario* scenario, const char* field,
                                           const char* choice);

/* A channel for time steps on the host's sites, whose x and y alternate. Each site has the
 * scenario's sectors as adjacent cells. `azimuths_deg`, by cell, and `heights_m`, by site, may be
 * NULL. A `decorrelation_m` of 0 is the model's own. The scenario is copied. */
densecell_status densecell_channel_create(const densecell_scenario* scenario, int64_t sites,
                                          const double* positions_km, const double* azimuths_deg,
                                          const double* heights_m, uint64_t seed,
                                          double decorrelation_m, densecell_channel** channel);
void densecell_channel_destroy(densecell_channel* channel);

/* Writes the matrix of linear gains. `indoor` may be NULL, and the scenario then draws who is. */
densecell_status densecell_channel_gains(const densecell_channel* channel, int64_t cells,
                                         int64_t users, const double* positions_km,
                                         const uint64_t* ids, const uint8_t* indoor, double* gains);

/* Each user's SINR, as sinr_from_gains in gains.hpp. `antennas` is by cell, and 0 is asleep. After
 * a thread's first calls of one size, these two allocate nothing. */
densecell_status densecell_uplink_sinr(const densecell_scenario* scenario, int64_t cells,
                                       int64_t users, const double* received_snr,
                                       const int64_t* serving, const int64_t* pilots,
                                       const int64_t* antennas, double pilot_gain, double* sinr);
densecell_status densecell_downlink_sinr(const densecell_scenario* scenario, int64_t cells,
                                         int64_t users, const double* received_snr,
                                         const int64_t* serving, const int64_t* pilots,
                                         const int64_t* antennas, double pilot_gain,
                                         const double* gain_over_noise, const double* power_w,
                                         double* sinr);

/* What one cell and its users consume, as power_consumption in model.hpp. */
densecell_status densecell_power_consumption(const densecell_scenario* scenario, int64_t antennas,
                                             int64_t users, double radiated_w, double rate_bps,
                                             double downlink_radiated_w, int64_t pilots,
                                             double* total_w);

/* The best design on a Poisson network, which is measured or simulated if it has no closed form.
 * Each of the three numbers is left out if it is 0. */
densecell_status densecell_optimize(const densecell_scenario* scenario, double sinr,
                                    double bs_density, int64_t max_antennas,
                                    densecell_design* design);

#ifdef __cplusplus
}
#endif

#endif

#pragma once

// One user's SINR (eq. 8, for any powers), for numbers and for vectors of them. The functions are
// static so that no copy compiled for a wide instruction set can serve baseline code.

namespace densecell::detail {

/// What the receiver and the hardware contribute to the SINR.
template <class Real>
struct LinkOf {
    Real signal;           ///< e^2, where e = 1 - impairment^2
    Real contamination;    ///< c
    Real leakage;          ///< 1 - c, without the rounding of that difference
    Real self_distortion;  ///< s
    Real nulling;          ///< z: 1 for zero-forcing, otherwise 0
};
using Link = LinkOf<double>;

/// What a site receives on one user's pilot.
template <class T>
struct Pilot {
    T own;      ///< q: the user's own power
    T others;   ///< the power of the other users on the pilot
    T squares;  ///< P: the sum of their squared powers
    T noise;
};

template <class T>
struct Fraction {
    T signal;
    T disturbance;
};

[[maybe_unused]] static double array_gain(const Link& link, double antennas, double users) {
    return antennas - link.nulling * users;
}

/// tau: all that a site receives on a pilot.
template <class T>
static T total(const Pilot<T>& pilot) {
    return pilot.own + pilot.others + pilot.noise;
}

/// The power of a pilot's users that zero-forcing leaves: own + others - c (own^2 + P) / tau. It is
/// multiplied out, since that difference loses every digit beside a strong user. `crossed` is
/// others^2 - P.
template <class Real, class T>
static T unnulled_power(const LinkOf<Real>& link, const Pilot<T>& pilot, T crossed) {
    const T leaked = link.leakage * (pilot.own * pilot.own + pilot.squares);
    const T misjudged =
        pilot.own * (2 * pilot.others + pilot.noise) + pilot.others * pilot.noise + crossed;
    return (leaked + misjudged) / total(pilot);
}

/// In the downlink, the share of its own cell's power that a user hears as interference, times tau.
template <class Real, class T>
static T unnulled_by_site(const LinkOf<Real>& link, const Pilot<T>& pilot) {
    return pilot.others + pilot.noise + (link.nulling > 0 ? link.leakage : 1) * pilot.own;
}

/// `residual` is all the power that the site receives, noise included, less what it nulls.
template <class Real, class T>
static Fraction<T> user_sinr(const LinkOf<Real>& link, Real gain, const Pilot<T>& pilot,
                             T residual) {
    const T own_squared = pilot.own * pilot.own;
    const T coherent = link.contamination * pilot.squares + link.self_distortion * own_squared;
    return {gain * link.signal * own_squared, total(pilot) * residual + gain * coherent};
}

}  // namespace densecell::detail

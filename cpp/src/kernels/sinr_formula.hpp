#pragma once

// One user's SINR in both directions, for numbers and for vectors of them. The functions are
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

/// With G the array gain of the user's cell, SINR = G signal / (incoherent + G coherent).
template <class T>
struct Terms {
    T signal;
    T incoherent;
    T coherent;
};

/// What a site radiates in the downlink, as it concerns one user.
template <class T>
struct Radiated {
    T total;   ///< P: to all of its users
    T own;     ///< p: to this user, or 0 if another site serves it
    T shared;  ///< p': to its other users on this user's pilot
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

/// The same for pilots that are shared with a probability, whose sums are means.
template <class Real, class T>
static T unnulled_power(const LinkOf<Real>& link, const Pilot<T>& pilot) {
    return unnulled_power(link, pilot, pilot.others * pilot.others - pilot.squares);
}

/// What one of a site's own users adds to its residual: its power, less what is nulled on its
/// pilot.
template <class Real, class T>
static T added_residual(const LinkOf<Real>& link, const Pilot<T>& pilot) {
    return link.nulling > 0 ? unnulled_power(link, pilot) - pilot.others : pilot.own;
}

/// The uplink (eq. 8, for any powers). The residual N is all the power that the site receives,
/// noise included, less what it nulls.
///
///     SINR = G e^2 q^2 / [tau N + G (c P + s q^2)]
template <class Real, class T>
static Terms<T> uplink_terms(const LinkOf<Real>& link, const Pilot<T>& pilot, T residual) {
    const T own_squared = pilot.own * pilot.own;
    return {.signal = link.signal * own_squared,
            .incoherent = total(pilot) * residual,
            .coherent = link.contamination * pilot.squares + link.self_distortion * own_squared};
}

/// One site's part of the downlink, times tau / d. With j the user's own site, and for each site d
/// its gain to the user over the noise, w = q / tau, and z its `nulling` of the user's pilot:
///
///     SINR = G_j e^2 d_j w_j p / (1 + sum over the sites of d [P (1 - c z w) + G w (c p' + s p)])
///
/// 1 - c z w is multiplied out, since that difference loses every digit for a strong user.
template <class Real, class T>
static Terms<T> downlink_terms(const LinkOf<Real>& link, Real nulling, const Pilot<T>& pilot,
                               const Radiated<T>& radiated) {
    const Real unnulled = (1 - nulling) + nulling * link.leakage;
    return {.signal = link.signal * radiated.own * pilot.own,
            .incoherent = radiated.total * (pilot.others + pilot.noise + unnulled * pilot.own),
            .coherent = pilot.own * (link.contamination * radiated.shared +
                                     link.self_distortion * radiated.own)};
}

/// For another site the bracket above is P + w leak, and this is the leak of one beam, whose
/// `beamed` power is G p'. It is linear in both powers, so they may be sums over beams and sites.
template <class Real>
static Real beam_leak(const LinkOf<Real>& link, Real nulling, Real beamed, Real total_power) {
    return link.contamination * (beamed - nulling * total_power);
}

/// The denominator of the SINR.
template <class Real, class T>
static T disturbance_at(const Terms<T>& terms, Real gain) {
    return terms.incoherent + gain * terms.coherent;
}

}  // namespace densecell::detail

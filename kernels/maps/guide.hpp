// The first estimate of --spatial: for each score, an average of Gaussian blurs by their unbiased
// risk near each pixel.
#pragma once

#include "fourier/average.hpp"
#include "maps/tile.hpp"

namespace entrospec::kernels {

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void run_step(const Blur<Real>& blur, const TilePixel<Team>& at, int k) {
  V sum = at(blur.from + k) * blur.taps[0];
  for (int i = 1; i <= blur.reach; ++i) {
    sum +=
        (at(blur.from + k, i * blur.stride) + at(blur.from + k, -i * blur.stride)) * blur.taps[i];
  }
  at.set(blur.to + k, sum);
}

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void run_step(const Risk<Real>& risk, const TilePixel<Team>& at, int k) {
  const TilePlanes& planes = at.tile.planes;
  const V noise = at(planes.noise + k);
  const V inverse_weight = 1 / (at(planes.blurred + planes.rank) + Real{1e-20});
  // By Tweedie's formula, a posterior's variance is also its share of the pixel's own noise.
  const V value = risk.own < 0 ? at(planes.estimate + k) : at(planes.blurred + k) * inverse_weight;
  const V own = risk.own < 0 ? at(planes.variance + k) : noise * inverse_weight * risk.own;
  const V miss = value - at(planes.measured + k);
  at.set(planes.blurred + k, value);
  at.set(planes.risk + k, at(planes.mask) > 0 ? (miss * miss + 2 * own) / noise : V{});
}

template <class Team, class V = ValueOf<Team>, class Real = RealOf<Team>>
ENTROSPEC_STEP void run_step(const Blend<Real>& blend, const TilePixel<Team>& at, int k) {
  const TilePlanes& planes = at.tile.planes;
  const V one = broadcast<Team>(1);
  const V cost = at(planes.mask) > 0 ? at(planes.mean_risk + k) * blend.coldness
                                     : broadcast<Team>(blend.fills ? 0 : 100);
  const V best = at(planes.total + k) > 0 ? at(planes.best + k) : broadcast<Team>(largest<Real>);
  const V lesser_weight = weight_for_gap<Real>(magnitude(cost - best));
  const V keep = cost < best ? lesser_weight : one;
  const V add = cost < best ? one : lesser_weight;
  const V total = at(planes.total + k) * keep + add;
  const V sum = at(planes.guide + k) * keep + at(planes.blurred + k) * add;
  at.set(planes.best + k, lesser(cost, best));
  at.set(planes.total + k, total);
  at.set(planes.guide + k, blend.last ? sum / greater(total, one) : sum);
}

}  // namespace entrospec::kernels

#include "pool/apply/patch_shape.hpp"

#include <Eigen/Core>
#include <array>
#include <cmath>

namespace entrospec {
namespace {

using Eigen::ArrayXd;

/// Outlines are averaged with weights exp(-misfit / this), so an edge that is unsure is soft.
constexpr double outline_temperature = 3;
/// The box was moved until it fitted best, which has lowered its misfit by about so much.
constexpr double box_advantage = 2;
/// What an outline leaves goes back as far as its power in 3 by 3 pixels exceeds so many times the
/// noise. Noise does in one place of 2000.
constexpr double irregular_power = 3.3;
/// Over the box's. The square that fits a disc best is about a sixth narrower than that.
constexpr std::array outline_sizes{1.0, 1.15, 1.3};
/// Less is not worth the flag that a pixel gets for it.
constexpr double least_amount = 0.1;

/// `value(x, y)` for each pixel.
template <class Value>
ArrayXd image_of(const Box& box, Value value) {
  return ArrayXd::NullaryExpr(box.pixels(), [&](std::ptrdiff_t i) {
    return value(box.left + i % box.width(), box.top + i / box.width());
  });
}

/// The box itself, and then ellipses and blobs of about its size.
std::vector<ArrayXd> outlines(const Box& box, const Box& core) {
  const auto half = [](std::ptrdiff_t size) { return static_cast<double>(size) / 2; };
  const ArrayXd radius = image_of(box, [&](std::ptrdiff_t x, std::ptrdiff_t y) {
    return std::hypot((half(2 * x + 1) - half(core.left + core.right)) / half(core.width()),
                      (half(2 * y + 1) - half(core.top + core.bottom)) / half(core.height()));
  });
  const double pixels_in_radius = half(std::max(core.width(), core.height()));
  std::vector<ArrayXd> all{image_of(box, [&](std::ptrdiff_t x, std::ptrdiff_t y) {
    return static_cast<double>(Box{x, y, x + 1, y + 1}.within(core).pixels());
  })};
  for (const double size : outline_sizes) {
    all.emplace_back(((size - radius) * pixels_in_radius + 0.5).max(0).min(1));
    all.emplace_back((-(radius / size).square() * size).exp());
  }
  return all;
}

}  // namespace

std::vector<double> shape_of(const MeasuredAmounts& measured, const Box& core) {
  const Box& box = measured.box;
  const auto values = ArrayXd::Map(measured.values.data(), box.pixels());
  const auto weights = ArrayXd::Map(measured.weights.data(), box.pixels());
  std::vector<ArrayXd> fits = outlines(box, core);
  ArrayXd misfits(fits.size());
  for (std::ptrdiff_t k = 0; ArrayXd & fit : fits) {
    fit *= (fit * values * weights).sum() / ((fit.square() * weights).sum() + 1e-300);
    misfits[k++] = ((values - fit).square() * weights).sum();
  }
  misfits[0] += box_advantage;
  const ArrayXd shares = ((misfits.minCoeff() - misfits) / outline_temperature).exp();
  ArrayXd shape = ArrayXd::Zero(box.pixels());
  for (std::ptrdiff_t k = 0; k < shares.size(); ++k) shape += fits[k] * (shares[k] / shares.sum());

  const ArrayXd squares = (values - shape).square() * weights;
  const ArrayXd power = image_of(box, [&](std::ptrdiff_t x, std::ptrdiff_t y) {
    const Box near = Box{x, y, x + 1, y + 1}.grown(1, 1).within(box);
    return image_of(near,
                    [&](std::ptrdiff_t u, std::ptrdiff_t v) { return squares[box.place_of(u, v)]; })
               .sum() /
           9;
  });
  shape += (power > irregular_power).select((values - shape) * (1 - 1 / power), 0);
  shape = (shape.abs() < least_amount || weights == 0).select(0, shape);
  return {shape.begin(), shape.end()};
}

}  // namespace entrospec

#include "align/drift.hpp"

#include <algorithm>

#include "align/binned_map.hpp"
#include "align/resampling.hpp"
#include "dense/product.hpp"
#include "dense/solvers.hpp"
#include "noise/differences.hpp"

namespace entrospec {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// The path is a polynomial of this degree in time.
constexpr Index path_degree = 4;
/// In pixels, from end to end. Taking out less cost more than it gained, at 20 counts.
constexpr double least_drift = 1.4;
/// In nats for each pixel of the blurred stack. The measured maps of tests/python/test_alignment.py
/// save less.
constexpr double least_drift_saving = 0.1;
/// So many pixels are worth one after a blur of one pixel: 4 pi.
constexpr double blurred_redundancy = 12.57;

/// An image by lines, at (line + drift[0], sample + drift[1]). A gap spreads no further than it is.
VectorXd translated(VectorXd image, Index samples, const std::array<double, 2>& drift) {
  for (const bool down : {false, true}) {
    const ShiftTaps taps(drift.at(down ? 0 : 1));
    const std::ptrdiff_t nearest = std::llround(drift.at(down ? 0 : 1));
    const Index size = down ? image.size() / samples : samples;
    const Index stride = down ? samples : 1;
    const VectorXd before = image;
    for (Index i = 0; i < image.size(); ++i) {
      const Index place = i / stride % size;
      const auto value = [&](std::ptrdiff_t j) {
        return before[i + (mirrored_index(j, size) - place) * stride];
      };
      image[i] = taps.at(place, value);
      if (!std::isfinite(image[i])) image[i] = value(place + nearest);
    }
  }
  return image;
}

/// Legendre's polynomials from degree 1, with a row for each time.
MatrixXd path_basis(Index times, double first, double step) {
  return MatrixXd::NullaryExpr(times, path_degree, [&](Index j, Index k) {
    return std::legendre(k + 1, std::clamp(first + step * static_cast<double>(j), -1.0, 1.0));
  });
}

/// The stack with a path taken out, blurred so that its gradients show, and without its margins.
class Registered {
 public:
  Registered(const BinnedMap& map, const VectorXd& noise, const MatrixXd& path, Index margin)
      : samples_(map.samples - 2 * margin),
        stack_(blurred(map, noise, path, margin)),
        components_(stack_, blurred_redundancy, 2) {}

  [[nodiscard]] double complexity() const { return components_.complexity(1); }

  /// The Gauss-Newton step for the path's coefficients, with a column for each direction.
  [[nodiscard]] MatrixXd step(const MatrixXd& basis) const {
    const MatrixXd model = components_.explained(stack_);
    MatrixXd columns(stack_.size(), 2 * path_degree);
    MatrixXd readers = columns;
    for (Index direction = 0; direction < 2; ++direction) {
      const MatrixXd slopes = gradient(model, direction == 0 ? samples_ : 1);
      for (Index k = 0; k < path_degree; ++k) {
        const MatrixXd column = basis.col(k).asDiagonal() * slopes;
        columns.col(direction * path_degree + k) = column.reshaped();
        readers.col(direction * path_degree + k) = components_.unexplained(column).reshaped();
      }
    }
    const MatrixXd normal =
        MatrixXd::NullaryExpr(columns.cols(), columns.cols(), [&](Index a, Index b) {
          return readers.col(a).dot(columns.col(b)) + (a == b ? blurred_redundancy : 0);
        });
    const MatrixXd held = MatrixXd::NullaryExpr(columns.cols(), 1, [&](Index a, Index /*one*/) {
      return readers.col(a).dot(stack_.reshaped());
    });
    return dense::factorise_positive(normal)(held).reshaped(path_degree, 2);
  }

 private:
  static MatrixXd blurred(const BinnedMap& map, const VectorXd& noise, const MatrixXd& path,
                          Index margin) {
    const Index samples = map.samples - 2 * margin;
    MatrixXd stack(map.values.rows(), (map.lines - 2 * margin) * samples);
    for (Index j = 0; j < stack.rows(); ++j) {
      const VectorXd image = blurred_image(
          translated(map.values.row(j), map.samples, {path(j, 0), path(j, 1)}), map.samples, 1);
      for (Index i = 0; i < stack.cols(); ++i)
        stack(j, i) = image[(i / samples + margin) * map.samples + i % samples + margin];
      stack.row(j) =
          (stack.row(j).array() - stack.row(j).mean()) * std::sqrt(blurred_redundancy) / noise[j];
    }
    return stack;
  }

  [[nodiscard]] MatrixXd gradient(const MatrixXd& stack, Index stride) const {
    const Index size = stride == 1 ? samples_ : stack.cols() / samples_;
    MatrixXd slopes(stack.rows(), stack.cols());
    for (Index i = 0; i < stack.cols(); ++i) {
      const Index place = i / stride % size;
      const Index before = place > 0 ? 1 : 0;
      const Index after = place + 1 < size ? 1 : 0;
      slopes.col(i) = (stack.col(i + after * stride) - stack.col(i - before * stride)) /
                      static_cast<double>(before + after);
    }
    return slopes;
  }

  Index samples_;
  MatrixXd stack_;
  StrongComponents components_;
};

}  // namespace

Drift find_drift(const Map& map, Search search) {
  if (std::min(map.lines(), map.columns()) < least_drifting_side || map.points < min_points)
    return {};
  const bool quick = search == Search::quick;
  const BinnedMap binned = bin_map(map, quick ? 48 * 48 : 128 * 128, quick ? 32 : 64);
  const Index narrowest = std::min(binned.lines, binned.samples);
  if (narrowest < static_cast<Index>(least_drifting_side / 2)) return {};
  const Index margin = std::max<Index>(3, narrowest / 10);
  const VectorXd noise = channel_noise(binned.values);
  const double step = 2 / static_cast<double>(map.points - 1);
  const auto depth = static_cast<double>(binned.depth);
  const MatrixXd basis =
      path_basis(binned.values.rows(), -1 + step * (depth - 1) / 2, step * depth);
  MatrixXd coefficients = MatrixXd::Zero(path_degree, 2);
  double at_first = 0;
  double saving = 0;
  for (int round = 0, rounds = quick ? 3 : 8; round <= rounds; ++round) {
    const Registered registered(binned, noise, dense::product(basis, coefficients), margin);
    if (round == 0) at_first = registered.complexity();
    saving = at_first - registered.complexity();
    if (quick && round == 1 && saving < hopeless_share * least_drift_saving) return {};
    if (round < rounds) coefficients -= registered.step(basis);
    if (!(coefficients.cwiseAbs().sum() < static_cast<double>(narrowest) / 2)) return {};
  }
  const MatrixXd path =
      dense::product(path_basis(static_cast<Index>(map.points), -1, step), coefficients) *
      static_cast<double>(binned.side);
  const double length = (path.colwise().maxCoeff() - path.colwise().minCoeff()).norm();
  if (!(saving >= least_drift_saving && length >= least_drift)) return {};
  Drift drift;
  for (Index j = 0; j < path.rows(); ++j) drift.push_back({path(j, 0), path(j, 1)});
  return drift;
}

void register_images(
    const Map& map, const Drift& drift, int threads,
    const std::function<void(std::size_t first, std::span<const double> rows)>& store) {
  constexpr std::size_t lines_at_once = 32;
  double furthest = 0;
  for (const auto& own : drift) furthest = std::max(furthest, std::abs(own[0]));
  const auto reach = static_cast<std::size_t>(furthest) + 1 + ShiftTaps::reach;
  const auto samples = static_cast<Index>(map.columns());
  for_each_chunk({0, map.lines()}, lines_at_once, threads, [&](int, Chunk lines) {
    const std::size_t first = lines.first - std::min(lines.first, reach);
    const std::size_t count = std::min(lines.first + lines.count + reach, map.lines()) - first;
    MatrixXd stack(map.points, count * samples);
    map.read({first * samples, count * samples}, stack.data());
    for (Index j = 0; j < stack.rows(); ++j)
      stack.row(j) = translated(stack.row(j), samples, drift[j]);
    store(lines.first * samples, {&stack(0, static_cast<Index>(lines.first - first) * samples),
                                  lines.count * samples * map.points});
  });
}

bool was_out_of_view(const Map& map, std::size_t pixel, const std::array<double, 2>& drift) {
  const auto is_outside = [](std::size_t index, double shift, std::size_t size) {
    const double place = static_cast<double>(index) + shift + 0.5;
    return place < 0 || place > static_cast<double>(size);
  };
  return is_outside(pixel / map.columns(), drift[0], map.lines()) ||
         is_outside(pixel % map.columns(), drift[1], map.columns());
}

}  // namespace entrospec

#include "cpu/cpu_algebra.hpp"

#include <algorithm>

#include "base/aligned_buffer.hpp"
#include "dense/product.hpp"
#include "dense/solvers.hpp"
#include "simd/lane_kernels.hpp"

namespace entrospec::cpu {
namespace {

class CpuAlgebra final : public Algebra {
 public:
  void gram(const double* rows, std::size_t count, std::size_t points, double float_scale,
            double* product) override {
    if (float_scale > 0) return gram_in<float>(rows, count, points, float_scale, product);
    gram_in<double>(rows, count, points, 1, product);
  }

  /// Lanczos with full reorthogonalisation: a dense solver would take minutes at 4096 points.
  Eigenpairs leading_eigenpairs(const double* matrix, std::size_t size,
                                std::size_t wanted) override {
    const auto order = static_cast<Eigen::Index>(size);
    const auto steps = static_cast<Eigen::Index>(std::min(size, 2 * wanted + 32));
    Eigen::MatrixXd basis(order, steps);
    Eigen::MatrixXd images(order, steps);
    Eigen::VectorXd next = Eigen::VectorXd::Zero(order);
    for (Eigen::Index step = 0; step < steps; ++step) {
      // A trace of a fresh direction carries the iteration on past an invariant subspace.
      const auto fresh = Eigen::VectorXd::NullaryExpr(order, [step](Eigen::Index j) {
        return std::sin(static_cast<double>((j + 1) * (j + 1) * (step + 1)));
      });
      next += fresh * (next.norm() > 0 ? 1e-13 * next.norm() : 1);
      for (int round = 0; round < 2; ++round) {
        const Eigen::MatrixXd along = basis.leftCols(step).transpose().lazyProduct(next);
        next -= dense::product(basis.data(), size, along);
        next.normalize();
      }
      basis.col(step) = next;
      next = images.col(step) = dense::product(matrix, size, next);
    }
    const auto solver = dense::symmetric_eigensystem(dense::inner_products(basis, images));
    const auto count = static_cast<Eigen::Index>(wanted);
    const Eigen::VectorXd values = solver.values.tail(count).reverse();
    const Eigen::MatrixXd vectors =
        dense::product(basis, solver.vectors.rightCols(count).rowwise().reverse());
    return {{values.begin(), values.end()}, {vectors.data(), vectors.data() + vectors.size()}};
  }

  void load(const Factors& factors) override { factors_ = &factors; }

  void project(const double* rows, std::size_t count, double* scores, double* peaks) override {
    const auto group = static_cast<std::size_t>(kernels_.lanes);
    const std::size_t points = factors_->points;
    const std::size_t width = factors_->scores;
    auto* residuals = scratch_.reserve<double>(3 * group * points);
    std::array<double, simd::max_lanes> found{};
    std::fill_n(residuals, group * points, 0.0);
    std::fill_n(scores, count * width, 0.0);
    for (std::size_t first = 0; first < count; first += group) {
      const std::size_t size = std::min(group, count - first);
      double* some = scores + first * width;
      std::copy_n(rows + first * points, size * points, residuals);
      for (std::size_t i = 0; i < size; ++i) some[i * width] = 1;
      kernels_.multiply(
          {size, points, width, 1, residuals, points, 1, factors_->projection.data(), some, width});
      kernels_.multiply(
          {size, width, points, -1, some, width, 1, factors_->fit.data(), residuals, points});
      kernels_.residual_peaks(residuals, factors_->inverse_noise.data(), points,
                              residuals + group * points, found.data());
      std::copy_n(found.begin(), size, peaks + first);
    }
  }

  void expand(const double* scores, std::size_t count, double* rows) override {
    const std::size_t points = factors_->points;
    std::fill_n(rows, count * points, 0.0);
    kernels_.multiply({count, factors_->scores, points, 1, scores, factors_->scores, 1,
                       factors_->output.data(), rows, points});
  }

 private:
  template <class Real>
  void gram_in(const double* rows, std::size_t count, std::size_t points, double scale,
               double* product) {
    // Narrow panels stay in the cache, whatever the length of a row.
    constexpr std::size_t width = 128 / sizeof(Real);
    constexpr std::size_t depth = 128;
    using Panel = Eigen::Array<Real, width, 1>;
    const auto multiply = simd::pick_lane_kernels<Real>(0).multiply;
    const std::size_t stride = (points + width - 1) / width * width;
    auto* packed = scratch_.reserve<Real>(stride * depth);
    auto* padded = square_.reserve<Real>(stride * stride);
    std::fill_n(packed, stride * depth, 0);
    for (std::size_t i = 0; i < stride; ++i)
      std::fill_n(padded + i * stride, i / width * width + width, 0);
    for (std::size_t first = 0; first < count; first += depth) {
      const std::size_t inner = std::min(depth, count - first);
      for (std::size_t i = 0; i < inner; ++i) {
        const double* row = rows + (first + i) * points;
        std::size_t j = 0;
        for (; j + width <= points; j += width) {
          Panel::Map(packed + j * depth + i * width) =
              (Eigen::Array<double, width, 1>::Map(row + j) * scale).template cast<Real>();
        }
        for (std::size_t k = 0; j + k < points; ++k)
          packed[j * depth + i * width + k] = static_cast<Real>(row[j + k] * scale);
      }
      for (std::size_t i = 0; i < stride; i += width) {
        for (std::size_t j = 0; j <= i; j += width) {
          multiply({width, inner, width, 1, packed + i * depth, 1, width, packed + j * depth,
                    padded + i * stride + j, stride});
        }
      }
    }
    const double unscale = 1 / (scale * scale);
    for (std::size_t i = 0; i < points; ++i) {
      for (std::size_t j = 0; j <= i; ++j)
        product[i * points + j] = padded[i * stride + j] * unscale;
    }
  }

  const simd::LaneKernels<double>& kernels_ = simd::pick_lane_kernels<double>(0);
  const Factors* factors_ = nullptr;
  AlignedBuffer scratch_, square_;
};

}  // namespace

std::unique_ptr<Algebra> make_cpu_algebra() { return std::make_unique<CpuAlgebra>(); }

}  // namespace entrospec::cpu

// The algebra of --pool through cuBLAS and cuSOLVER. They count by columns, so each of our
// matrices is to them its own transpose.
#include <algorithm>

#include "cuda/engines.hpp"
#include "cuda/launches.hpp"
#include "cuda/resources.hpp"

namespace entrospec::cuda {
namespace {

class CudaAlgebra final : public Algebra {
 public:
  /// `device` must be current.
  explicit CudaAlgebra(int device) : device_(device) {
    cublasHandle_t blas = nullptr;
    ENTROSPEC_CHECK(cublasCreate, &blas);
    blas_.reset(blas);
    ENTROSPEC_CHECK(cublasSetStream, blas, stream_.get());
  }

  void gram(const double* rows, std::size_t count, std::size_t points, double /*float_scale*/,
            double* product) override {
    const OnDevice current(device_);
    const Range range("pool: covariance");
    const double one = 1;
    const double zero = 0;
    const auto size = static_cast<int>(points);
    const double* on_device = upload(rows_, rows, count * points);
    double* result = square_.reserve(points * points);
    ENTROSPEC_CHECK(cublasDsyrk, blas_.get(), CUBLAS_FILL_MODE_UPPER, CUBLAS_OP_N, size,
                    static_cast<int>(count), &one, on_device, size, &zero, result, size);
    download(result, points * points, product);
  }

  Eigenpairs leading_eigenpairs(const double* matrix, std::size_t size,
                                std::size_t wanted) override {
    const OnDevice current(device_);
    const Range range("pool: eigenvectors");
    const Solver solver = make_solver();
    ENTROSPEC_CHECK(cusolverDnSetStream, solver.get(), stream_.get());
    const auto order = static_cast<int>(size);
    double* vectors = upload(square_, matrix, size * size);
    double* values = scores_.reserve(size);
    int work_size = 0;
    ENTROSPEC_CHECK(cusolverDnDsyevd_bufferSize, solver.get(), CUSOLVER_EIG_MODE_VECTOR,
                    CUBLAS_FILL_MODE_LOWER, order, vectors, order, values, &work_size);
    const auto work = device_array<double>(work_size);
    const auto status = device_array<int>(1);
    ENTROSPEC_CHECK(cusolverDnDsyevd, solver.get(), CUSOLVER_EIG_MODE_VECTOR,
                    CUBLAS_FILL_MODE_LOWER, order, vectors, order, values, work.get(), work_size,
                    status.get());
    int failure = 0;
    download(status.get(), 1, &failure);
    if (failure != 0) fail("cusolverDnDsyevd", "info is " + std::to_string(failure), false);

    Eigenpairs pairs{std::vector<double>(wanted), std::vector<double>(wanted * size)};
    for (std::size_t k = 0; k < wanted; ++k) {
      download(values + (size - 1 - k), 1, &pairs.values[k]);
      download(vectors + (size - 1 - k) * size, size, &pairs.vectors[k * size]);
    }
    return pairs;
  }

  void load(const Factors& factors) override {
    const OnDevice current(device_);
    points_ = factors.points;
    width_ = factors.scores;
    inverse_noise_ = device_copy(factors.inverse_noise);
    projection_ = device_copy(factors.projection);
    fit_ = device_copy(factors.fit);
    output_ = device_copy(factors.output);
  }

  void project(const double* rows, std::size_t count, double* scores, double* peaks) override {
    const OnDevice current(device_);
    const Range range("pool: project");
    double* residuals = upload(rows_, rows, count * points_);
    // The projection's first column is 0, so the mean's score comes from here.
    std::fill_n(scores, count * width_, 0.0);
    for (std::size_t i = 0; i < count; ++i) scores[i * width_] = 1;
    double* on_device = upload(scores_, scores, count * width_);
    multiply({count, points_, width_}, 1, residuals, projection_.get(), 1, on_device);
    multiply({count, width_, points_}, -1, on_device, fit_.get(), 1, residuals);
    double* found = peaks_.reserve(count);
    launch_residual_peaks(residuals, spare_.reserve(count * points_), inverse_noise_.get(),
                          {count, points_, 1}, found, stream_.get());
    download(on_device, count * width_, scores);
    download(found, count, peaks);
  }

  void expand(const double* scores, std::size_t count, double* rows) override {
    const OnDevice current(device_);
    const Range range("pool: expand");
    double* result = rows_.reserve(count * points_);
    multiply({count, width_, points_}, 1, upload(scores_, scores, count * width_), output_.get(), 0,
             result);
    download(result, count * points_, rows);
  }

 private:
  class Growing {
   public:
    double* reserve(std::size_t count) {
      if (count > size_) {
        array_ = device_array<double>(count);
        size_ = count;
      }
      return array_.get();
    }

   private:
    DeviceArray<double> array_;
    std::size_t size_ = 0;
  };

  struct Sizes {
    std::size_t rows, inner, columns;
  };

  /// result = factor left right + kept result
  void multiply(Sizes sizes, double factor, const double* left, const double* right, double kept,
                double* result) {
    const auto columns = static_cast<int>(sizes.columns);
    const auto inner = static_cast<int>(sizes.inner);
    ENTROSPEC_CHECK(cublasDgemm, blas_.get(), CUBLAS_OP_N, CUBLAS_OP_N, columns,
                    static_cast<int>(sizes.rows), inner, &factor, right, columns, left, inner,
                    &kept, result, columns);
  }

  double* upload(Growing& array, const double* values, std::size_t count) {
    double* on_device = array.reserve(count);
    ENTROSPEC_CHECK(cudaMemcpyAsync, on_device, values, count * sizeof(double),
                    cudaMemcpyHostToDevice, stream_.get());
    return on_device;
  }

  template <class T>
  void download(const T* on_device, std::size_t count, T* values) {
    ENTROSPEC_CHECK(cudaMemcpyAsync, values, on_device, count * sizeof(T), cudaMemcpyDeviceToHost,
                    stream_.get());
    ENTROSPEC_CHECK(cudaStreamSynchronize, stream_.get());
  }

  int device_;
  Stream stream_ = make_stream();
  Owned<cublasHandle_t, cublasDestroy> blas_;
  std::size_t points_ = 0, width_ = 0;
  DeviceArray<double> inverse_noise_, projection_, fit_, output_;
  Growing rows_, spare_, square_, scores_, peaks_;
};

}  // namespace

std::unique_ptr<Algebra> make_algebra(int worker) {
  const std::vector<UsableCard> cards = usable_cards();
  const int device = cards.at(worker % cards.size()).index;
  const OnDevice current(device);
  return std::make_unique<CudaAlgebra>(device);
}

}  // namespace entrospec::cuda

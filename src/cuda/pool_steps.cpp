// --pool on a card. Each worker has a stream and pinned buffers of its own, so that one's copies
// overlap another's kernels. cuBLAS and cuSOLVER count by columns, so each of our matrices is to
// them its own transpose.
#include <algorithm>

#include "cuda/eigensolver.hpp"
#include "cuda/engines.hpp"
#include "cuda/pool_launches.hpp"
#include "cuda/resources.hpp"

namespace entrospec::cuda {
namespace {

template <class Real>
class CudaPoolSteps final : public PoolSteps<Real> {
  using Run = PoolLaunches<Real>;

 public:
  /// `device` must be current.
  explicit CudaPoolSteps(int device) : device_(device) {}
  CudaPoolSteps(const CudaPoolSteps&) = delete;
  CudaPoolSteps& operator=(const CudaPoolSteps&) = delete;
  ~CudaPoolSteps() override { scope_.enter(device_); }

  Real* row_buffer(std::size_t values) override {
    const OnDevice current(device_);
    return host_rows_.reserve<Real>(values);
  }

  void take(const Real* rows, std::size_t count, std::size_t points) override {
    const OnDevice current(device_);
    count_ = count;
    points_ = points;
    block_ = upload(rows, count * points, rows_);
  }

  std::vector<std::size_t> take_resident(const Real* rows, std::size_t count,
                                         std::size_t points) override {
    const OnDevice current(device_);
    count_ = count;
    points_ = points;
    block_ = rows_.reserve<Real>(count * points);
    int* const on_device = scratch_.reserve<int>(count);
    Run::survey(rows, block_, count, static_cast<int>(points), on_device, stream_.get());
    std::vector<int> flags(count);
    download(on_device, count, flags.data());
    std::vector<std::size_t> flagged;
    for (std::size_t i = 0; i < count; ++i) {
      if (flags[i] != 0) flagged.push_back(i);
    }
    return flagged;
  }

  void replace(std::size_t row, const Real* values) override {
    to_resident(values, points_, block_ + row * points_);
  }

  void to_resident(const Real* values, std::size_t count, Real* resident) override {
    const OnDevice current(device_);
    ENTROSPEC_CHECK(cudaMemcpyAsync, resident, values, count * sizeof(Real), cudaMemcpyHostToDevice,
                    stream_.get());
    ENTROSPEC_CHECK(cudaStreamSynchronize, stream_.get());
  }

  void gram(const kernels::Weighing<Real>& weighing, bool in_double, double* sums) override {
    const OnDevice current(device_);
    const Range range("pool: covariance");
    if (!blas_) {
      cublasHandle_t blas = nullptr;
      ENTROSPEC_CHECK(cublasCreate, &blas);
      blas_.reset(blas);
      ENTROSPEC_CHECK(cublasSetStream, blas, stream_.get());
    }
    if (in_double) return gram_in<double>(weighing, sums);
    gram_in<Real>(weighing, sums);
  }

  Eigenpairs leading_eigenpairs(const double* matrix, std::size_t size,
                                std::size_t wanted) override {
    const OnDevice current(device_);
    const Range range("pool: eigenvectors");
    return largest_eigenpairs(upload(matrix, size * size, square_), size, wanted, stream_.get());
  }

  void load(const PoolTables<Real>& tables) override {
    const OnDevice current(device_);
    pool_ = tables.program(upload(tables.values.data(), tables.values.size(), tables_));
  }

  kernels::Planes<Real> planes(std::size_t count) override {
    const OnDevice current(device_);
    pitch_ = plane_pitch(count);
    Real* const first = host_planes_.reserve<Real>(planes_size());
    std::fill_n(first, planes_size(), 0);
    return {first, pitch_, pool_.rank};
  }

  void score(bool shrinks) override {
    const OnDevice current(device_);
    const Range range("pool: scores");
    const kernels::Planes<Real> planes{planes_.reserve<Real>(planes_size()), pitch_, pool_.rank};
    ENTROSPEC_CHECK(cudaMemsetAsync, planes.first, 0, planes_size() * sizeof(Real), stream_.get());
    Run::score(pool_, block_, count_,
               scratch_.reserve<kernels::Complex<Real>>(2 * count_ * points_), planes,
               stream_.get());
    if (shrinks) Run::shrink(pool_, count_, planes, stream_.get());
    download(planes.first, planes_size(), host_planes_.reserve<Real>(planes_size()));
  }

  void expand(std::size_t count, bool keeps_sign, Real* values, Real* errors,
              bool resident) override {
    const OnDevice current(device_);
    const Range range("pool: expand");
    const kernels::Planes<Real> planes{
        upload(host_planes_.reserve<Real>(planes_size()), planes_size(), planes_), pitch_,
        pool_.rank};
    if (resident) {
      Run::expand(pool_, count, planes, keeps_sign, values, errors, stream_.get());
      return ENTROSPEC_CHECK(cudaStreamSynchronize, stream_.get());
    }
    const std::size_t size = count * pool_.points;
    Real* const result = scratch_.reserve<Real>(2 * size);
    Run::expand(pool_, count, planes, keeps_sign, result,
                errors != nullptr ? result + size : nullptr, stream_.get());
    Real* const pinned = host_rows_.reserve<Real>(size);
    if (errors != nullptr) {
      download(result + size, size, pinned);
      std::copy_n(pinned, size, errors);
    }
    download(result, size, pinned);
    if (values != pinned) std::copy_n(pinned, size, values);
  }

  Real* tile_buffer(const kernels::Tile<Real>& tile) override {
    const OnDevice current(device_);
    return host_tile_.reserve<Real>(tile.plane_size * tile.planes.guide);
  }

  void run_on_tile(
      kernels::Tile<Real> tile,
      std::span<const std::pair<kernels::Area, kernels::TileStep<Real>>> steps) override {
    const OnDevice current(device_);
    const Range range("pool: patches");
    Real* const host = tile_buffer(tile);
    const std::size_t size = tile.plane_size * tile.planes.count;
    ENTROSPEC_CHECK(cudaMemsetAsync, scratch_.reserve<Real>(size), 0, size * sizeof(Real),
                    stream_.get());
    tile.memory = upload(host, tile.plane_size * tile.planes.guide, scratch_);
    tile.pool = pool_;
    for (const auto& [area, step] : steps) Run::run_on_tile(tile, area, step, stream_.get());
    const std::size_t first = tile.plane_size * tile.planes.estimate;
    download(tile.memory + first, tile.plane_size * tile.planes.guide - first, host + first);
  }

 private:
  [[nodiscard]] std::size_t planes_size() const {
    return pitch_ * kernels::Planes<Real>::count(pool_.rank);
  }

  template <class Sum>
  void gram_in(kernels::Weighing<Real> weighing, double* sums) {
    const std::size_t size = weighing.points + kernels::weighing_columns;
    const auto order = static_cast<int>(size);
    const auto rows = static_cast<int>(count_);
    weighing.offset = upload(weighing.offset, weighing.points, planes_);
    Sum* const weighed = scratch_.reserve<Sum>(count_ * size);
    Sum* const square = square_.reserve<Sum>(size * size);
    Run::weigh(weighing, block_, count_, weighed, sizeof(Sum) == sizeof(double), stream_.get());
    const Sum one = 1;
    const Sum zero = 0;
    if constexpr (sizeof(Sum) == sizeof(double)) {
      ENTROSPEC_CHECK(cublasDsyrk, blas_.get(), CUBLAS_FILL_MODE_UPPER, CUBLAS_OP_N, order, rows,
                      &one, weighed, order, &zero, square, order);
    } else {
      ENTROSPEC_CHECK(cublasSsyrk, blas_.get(), CUBLAS_FILL_MODE_UPPER, CUBLAS_OP_N, order, rows,
                      &one, weighed, order, &zero, square, order);
    }
    Sum* const host = host_tile_.reserve<Sum>(size * size);
    download(square, size * size, host);
    for (std::size_t i = 0; i < size; ++i) std::copy_n(host + i * size, i + 1, sums + i * size);
  }

  template <class T>
  T* upload(const T* values, std::size_t count, GrowingDeviceBuffer& buffer) {
    T* const on_device = buffer.reserve<T>(count);
    ENTROSPEC_CHECK(cudaMemcpyAsync, on_device, values, count * sizeof(T), cudaMemcpyHostToDevice,
                    stream_.get());
    return on_device;
  }

  template <class T>
  void download(const T* on_device, std::size_t count, T* values) {
    cuda::download(on_device, count, values, stream_.get());
  }

  DestructionScope scope_;
  int device_;
  Stream stream_ = make_stream();
  Owned<cublasHandle_t, cublasDestroy> blas_;
  kernels::PoolProgram<Real> pool_{};
  Real* block_ = nullptr;
  std::size_t count_ = 0, points_ = 0, pitch_ = 0;
  GrowingDeviceBuffer rows_, scratch_, square_, planes_, tables_;
  GrowingPinnedBuffer host_rows_, host_planes_, host_tile_;
};

}  // namespace

template <class Real>
std::unique_ptr<PoolSteps<Real>> make_pool_steps(int device) {
  const OnDevice current(device);
  return std::make_unique<CudaPoolSteps<Real>>(device);
}

template std::unique_ptr<PoolSteps<float>> make_pool_steps(int);
template std::unique_ptr<PoolSteps<double>> make_pool_steps(int);

}  // namespace entrospec::cuda

// --pool on a card. Each worker has a stream and pinned buffers of its own, so that one's copies
// overlap another's kernels. cuBLAS counts by columns, so each of our matrices is to
// it its own transpose.
#include <algorithm>

#include "cuda/engines.hpp"
#include "cuda/pool_launches.hpp"
#include "cuda/resources.hpp"
#include "cuda/shelf.hpp"

namespace entrospec::cuda {
namespace {

/// What one worker needs on a card, in any pass and either precision.
struct PoolRoom final : Kept {
  Stream stream = make_stream();
  Owned<cublasHandle_t, cublasDestroy> blas;
  GrowingDeviceBuffer rows, scratch, square, planes, tables;
  GrowingPinnedBuffer host_rows, host_planes, host_tile;

  [[nodiscard]] std::size_t bytes() const override {
    return rows.bytes() + scratch.bytes() + square.bytes() + planes.bytes() + tables.bytes() +
           host_rows.bytes() + host_planes.bytes() + host_tile.bytes();
  }
};

template <class Real>
class CudaPoolSteps final : public PoolSteps<Real> {
  using Run = PoolLaunches<Real>;

 public:
  explicit CudaPoolSteps(int device) : device_(device), room_(take_alone<PoolRoom>(device)) {}

  Real* row_buffer(std::size_t values) override {
    const OnDevice current(device_);
    return room_->host_rows.reserve<Real>(values);
  }

  void take(const Real* rows, std::size_t count, std::size_t points) override {
    const OnDevice current(device_);
    count_ = count;
    points_ = points;
    block_ = upload(rows, count * points, room_->rows);
  }

  std::vector<Outcome> take_resident(const Real* rows, std::size_t count,
                                     std::size_t points) override {
    const OnDevice current(device_);
    count_ = count;
    points_ = points;
    Real* const bridged = room_->rows.reserve<Real>(count * points);
    block_ = bridged;
    auto* const on_device = room_->planes.reserve<RowRepair>(count);
    Run::bridge_gaps(rows, count, static_cast<int>(points), bridged,
                     room_->scratch.reserve<Real>(count * points), on_device, room_->stream.get());
    std::vector<RowRepair> repairs(count);
    download(on_device, count, repairs.data());
    std::vector<Outcome> outcomes(count);
    for (std::size_t i = 0; i < count; ++i) {
      if (repairs[i].gaps == RowRepair::for_the_host) return {};
      outcomes[i].gaps = repairs[i].gaps;
      outcomes[i].spikes = repairs[i].spikes;
    }
    return outcomes;
  }

  void keeping_gaps(const Real* given, std::size_t values, std::span<Real* const> results,
                    const std::function<void()>& write) override {
    const OnDevice current(device_);
    // The block has been scored, so its room is free.
    Real* const kept = room_->rows.reserve<Real>(values);
    ENTROSPEC_CHECK(cudaMemcpyAsync, kept, given, values * sizeof(Real), cudaMemcpyDeviceToDevice,
                    room_->stream.get());
    write();
    for (Real* const result : results) {
      if (result != nullptr) Run::restore_gaps(kept, values, result, room_->stream.get());
    }
    ENTROSPEC_CHECK(cudaStreamSynchronize, room_->stream.get());
  }

  void to_resident(const Real* values, std::size_t count, std::span<Real* const> places) override {
    const OnDevice current(device_);
    for (Real* const place : places) {
      ENTROSPEC_CHECK(cudaMemcpyAsync, place, values, count * sizeof(Real), cudaMemcpyHostToDevice,
                      room_->stream.get());
      values += count;
    }
    ENTROSPEC_CHECK(cudaStreamSynchronize, room_->stream.get());
  }

  /// Always in double. A card's blocks are long, and in float their sums would round enough to tip
  /// the fit.
  void gram(const kernels::Weighing<Real>& given, bool /*in_double*/, double* sums) override {
    const OnDevice current(device_);
    const Range range("pool: covariance");
    if (!room_->blas) {
      cublasHandle_t blas = nullptr;
      ENTROSPEC_CHECK(cublasCreate, &blas);
      room_->blas.reset(blas);
      ENTROSPEC_CHECK(cublasSetStream, blas, room_->stream.get());
    }
    const std::size_t size = given.points + kernels::weighing_columns;
    const auto order = static_cast<int>(size);
    kernels::Weighing<Real> weighing = given;
    weighing.offset = upload(given.offset, given.points, room_->planes);
    auto* const weighed = room_->scratch.reserve<double>(count_ * size);
    auto* const square = room_->square.reserve<double>(size * size);
    Run::weigh(weighing, block_, count_, weighed, room_->stream.get());
    const double one = 1;
    const double zero = 0;
    ENTROSPEC_CHECK(cublasDsyrk, room_->blas.get(), CUBLAS_FILL_MODE_UPPER, CUBLAS_OP_N, order,
                    static_cast<int>(count_), &one, weighed, order, &zero, square, order);
    auto* const host = room_->host_tile.reserve<double>(size * size);
    download(square, size * size, host);
    for (std::size_t i = 0; i < size; ++i) std::copy_n(host + i * size, i + 1, sums + i * size);
  }

  void load(const PoolTables<Real>& tables) override {
    const OnDevice current(device_);
    pool_ = tables.program(upload(tables.values.data(), tables.values.size(), room_->tables));
  }

  kernels::Planes<Real> planes(std::size_t count) override {
    const OnDevice current(device_);
    pitch_ = plane_pitch(count);
    Real* const first = room_->host_planes.reserve<Real>(planes_size());
    std::fill_n(first, planes_size(), 0);
    return {first, pitch_, pool_.rank};
  }

  void score() override {
    const OnDevice current(device_);
    const Range range("pool: scores");
    const kernels::Planes<Real> planes{room_->planes.reserve<Real>(planes_size()), pitch_,
                                       pool_.rank};
    ENTROSPEC_CHECK(cudaMemsetAsync, planes.first, 0, planes_size() * sizeof(Real),
                    room_->stream.get());
    Run::score(pool_, block_, count_,
               room_->scratch.reserve<kernels::Complex<Real>>(2 * count_ * points_), planes,
               room_->stream.get());
    Run::shrink(pool_, count_, planes, room_->stream.get());
    download(planes.first, planes_size(), room_->host_planes.reserve<Real>(planes_size()));
  }

  void expand(std::size_t count, bool keeps_sign, Real* values, Real* errors,
              bool resident) override {
    const OnDevice current(device_);
    const Range range("pool: expand");
    const kernels::Planes<Real> planes{
        upload(room_->host_planes.reserve<Real>(planes_size()), planes_size(), room_->planes),
        pitch_, pool_.rank};
    if (resident) {
      Run::expand(pool_, count, planes, keeps_sign, values, errors, room_->stream.get());
      return ENTROSPEC_CHECK(cudaStreamSynchronize, room_->stream.get());
    }
    const std::size_t size = count * pool_.points;
    Real* const result = room_->scratch.reserve<Real>(2 * size);
    Run::expand(pool_, count, planes, keeps_sign, result,
                errors != nullptr ? result + size : nullptr, room_->stream.get());
    Real* const pinned = room_->host_rows.reserve<Real>(size);
    if (errors != nullptr) {
      download(result + size, size, pinned);
      std::copy_n(pinned, size, errors);
    }
    download(result, size, pinned);
    if (values != pinned) std::copy_n(pinned, size, values);
  }

  Real* tile_buffer(const kernels::Tile<Real>& tile) override {
    const OnDevice current(device_);
    return room_->host_tile.reserve<Real>(tile.plane_size * tile.planes.guide);
  }

  void run_on_tile(
      kernels::Tile<Real> tile,
      std::span<const std::pair<kernels::Area, kernels::TileStep<Real>>> steps) override {
    const OnDevice current(device_);
    const Range range("pool: patches");
    Real* const host = tile_buffer(tile);
    const std::size_t size = tile.plane_size * tile.planes.count;
    ENTROSPEC_CHECK(cudaMemsetAsync, room_->scratch.reserve<Real>(size), 0, size * sizeof(Real),
                    room_->stream.get());
    tile.memory = upload(host, tile.plane_size * tile.planes.guide, room_->scratch);
    tile.pool = pool_;
    for (const auto& [area, step] : steps) Run::run_on_tile(tile, area, step, room_->stream.get());
    const std::size_t first = tile.plane_size * tile.planes.estimate;
    download(tile.memory + first, tile.plane_size * tile.planes.guide - first, host + first);
  }

 private:
  [[nodiscard]] std::size_t planes_size() const {
    return pitch_ * kernels::Planes<Real>::count(pool_.rank);
  }

  template <class T>
  T* upload(const T* values, std::size_t count, GrowingDeviceBuffer& buffer) {
    T* const on_device = buffer.reserve<T>(count);
    ENTROSPEC_CHECK(cudaMemcpyAsync, on_device, values, count * sizeof(T), cudaMemcpyHostToDevice,
                    room_->stream.get());
    return on_device;
  }

  template <class T>
  void download(const T* on_device, std::size_t count, T* values) {
    cuda::download(on_device, count, values, room_->stream.get());
  }

  int device_;
  std::shared_ptr<PoolRoom> room_;
  kernels::PoolProgram<Real> pool_{};
  const Real* block_ = nullptr;
  std::size_t count_ = 0, points_ = 0, pitch_ = 0;
};

}  // namespace

template <class Real>
std::unique_ptr<PoolSteps<Real>> make_pool_steps(int device) {
  return std::make_unique<CudaPoolSteps<Real>>(device);
}

template std::unique_ptr<PoolSteps<float>> make_pool_steps(int);
template std::unique_ptr<PoolSteps<double>> make_pool_steps(int);

}  // namespace entrospec::cuda

// --pool on a card. Each worker has a stream and pinned buffers of its own, so that one's copies
// overlap another's kernels. cuBLAS counts by columns, so each of our matrices is to
// it its own transpose.
#include <algorithm>
#include <utility>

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
  std::vector<GrowingDeviceBuffer> arrays;

  [[nodiscard]] std::size_t bytes() const override {
    std::size_t in_arrays = 0;
    for (const GrowingDeviceBuffer& array : arrays) in_arrays += array.bytes();
    return in_arrays + rows.bytes() + scratch.bytes() + square.bytes() + planes.bytes() +
           tables.bytes() + host_rows.bytes() + host_planes.bytes() + host_tile.bytes();
  }
};

template <class Real>
class CudaPoolSteps final : public PoolSteps<Real>, ResidentSteps<Real> {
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
    is_uploaded_ = true;
  }

  ResidentSteps<Real>* resident() override { return this; }

  /// Always in double. A card's blocks are long, and in float their sums would round enough to tip
  /// the fit.
  void add_to_gram(const kernels::Weighing<Real>& given, bool /*needs_double*/) override {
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
    weighing.offset = gram_size_ > 0 ? room_->planes.reserve<Real>(given.points)
                                     : upload(given.offset, given.points, room_->planes);
    auto* const weighed = room_->scratch.reserve<double>(count_ * size);
    auto* const square = room_->square.reserve<double>(size * size);
    Run::weigh(weighing, block_, count_, weighed, room_->stream.get());
    const double one = 1;
    const double kept = gram_size_ > 0 ? 1 : 0;
    ENTROSPEC_CHECK(cublasDsyrk, room_->blas.get(), CUBLAS_FILL_MODE_UPPER, CUBLAS_OP_N, order,
                    static_cast<int>(count_), &one, weighed, order, &kept, square, order);
    gram_size_ = size;
    // The next block will take this one's place on the host.
    if (is_uploaded_) wait();
  }

  void empty_gram(double* sums) override {
    const OnDevice current(device_);
    const std::size_t size = std::exchange(gram_size_, 0);
    auto* host = room_->host_tile.reserve<double>(size * size);
    download(room_->square.reserve<double>(size * size), size * size, host);
    for (std::size_t i = 0; i < size; ++i, host += size, sums += size) {
      for (std::size_t j = 0; j <= i; ++j) sums[j] += host[j];
    }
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
    project(planes);
    shrink(count_, planes);
    download(planes.first, planes_size(), room_->host_planes.reserve<Real>(planes_size()));
  }

  void expand(std::size_t count, bool keeps_sign, Real* values, Real* errors) override {
    const OnDevice current(device_);
    const Range range("pool: expand");
    const kernels::Planes<Real> planes{
        upload(room_->host_planes.reserve<Real>(planes_size()), planes_size(), room_->planes),
        pitch_, pool_.rank};
    const std::size_t size = count * pool_.points;
    Real* const result = room_->scratch.reserve<Real>(2 * size);
    expand_on_card(count, planes, keeps_sign, result, errors != nullptr ? result + size : nullptr);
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
  void* array(std::size_t number, std::size_t bytes) override {
    const OnDevice current(device_);
    if (number >= room_->arrays.size()) room_->arrays.resize(number + 1);
    return room_->arrays[number].reserve<std::byte>(bytes);
  }

  bool has_room(std::size_t bytes) override {
    const OnDevice current(device_);
    return make_room(bytes);
  }

  void upload(const void* host, std::size_t bytes, void* to) override {
    const OnDevice current(device_);
    ENTROSPEC_CHECK(cudaMemcpyAsync, to, host, bytes, cudaMemcpyHostToDevice, room_->stream.get());
  }

  void download(const void* from, std::size_t bytes, void* host) override {
    const OnDevice current(device_);
    cuda::download(static_cast<const std::byte*>(from), bytes, static_cast<std::byte*>(host),
                   room_->stream.get());
  }

  void wait() override {
    const OnDevice current(device_);
    ENTROSPEC_CHECK(cudaStreamSynchronize, room_->stream.get());
  }

  void run(const kernels::RowStep<Real>& step) override {
    const OnDevice current(device_);
    ResidentLaunches<Real>::run(step, room_->stream.get());
  }

  void run_guard(const kernels::GuardStep<Real>& step) override {
    const OnDevice current(device_);
    ResidentLaunches<Real>::run(step, room_->stream.get());
  }

  Real* block(std::size_t count, std::size_t points) override {
    const OnDevice current(device_);
    count_ = count;
    points_ = points;
    is_uploaded_ = false;
    return block_ = room_->rows.reserve<Real>(count * points);
  }

  [[nodiscard]] const kernels::PoolProgram<Real>& program() const override { return pool_; }

  void project(const kernels::Planes<Real>& planes) override {
    const OnDevice current(device_);
    Run::score(pool_, block_, count_,
               room_->scratch.reserve<kernels::Complex<Real>>(2 * count_ * points_), planes,
               room_->stream.get());
  }

  void shrink(std::size_t count, const kernels::Planes<Real>& planes) override {
    const OnDevice current(device_);
    Run::shrink(pool_, count, planes, room_->stream.get());
  }

  void expand_on_card(std::size_t count, const kernels::Planes<Real>& planes, bool keeps_sign,
                      Real* values, Real* errors) override {
    const OnDevice current(device_);
    Run::expand(pool_, count, planes, keeps_sign, values, errors, room_->stream.get());
  }

  [[nodiscard]] std::size_t planes_size() const {
    return pitch_ * kernels::Planes<Real>::count(pool_.rank);
  }

  template <class T>
  T* upload(const T* values, std::size_t count, GrowingDeviceBuffer& buffer) {
    T* const on_device = buffer.reserve<T>(count);
    upload(values, count * sizeof(T), on_device);
    return on_device;
  }

  template <class T>
  void download(const T* on_device, std::size_t count, T* values) {
    cuda::download(on_device, count, values, room_->stream.get());
  }

  int device_;
  std::shared_ptr<PoolRoom> room_;
  kernels::PoolProgram<Real> pool_{};
  Real* block_ = nullptr;
  bool is_uploaded_ = false;
  std::size_t count_ = 0, points_ = 0, pitch_ = 0, gram_size_ = 0;
};

}  // namespace

template <class Real>
std::unique_ptr<PoolSteps<Real>> make_pool_steps(int device) {
  return std::make_unique<CudaPoolSteps<Real>>(device);
}

template std::unique_ptr<PoolSteps<float>> make_pool_steps(int);
template std::unique_ptr<PoolSteps<double>> make_pool_steps(int);

}  // namespace entrospec::cuda

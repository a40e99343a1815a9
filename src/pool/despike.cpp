#include "pool/despike.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/aligned_buffer.hpp"
#include "noise/limits.hpp"
#include "noise/sample.hpp"
#include "noise/variances.hpp"

namespace entrospec {
namespace {

/// A ray that grazes the detector leaves a track.
constexpr std::ptrdiff_t widest_spike = 16;
constexpr std::ptrdiff_t feet_reach = 24;
/// A spike rises by this share of its height in one step. A resolved line does not.
constexpr double least_abruptness = 0.45;

template <class Real>
class SpikeFinder {
 public:
  SpikeFinder(std::size_t points, const NoiseModel& model)
      : model_(model),
        points_(static_cast<std::ptrdiff_t>(points)),
        usual_(points),
        excess_(points),
        shape_(points, 1),
        whitened_(points) {}

  /// `y` starts as a copy of the pixel. Returns how many spikes it had.
  int remove(Real* y, std::span<const Real* const> neighbours) {
    if (neighbours.size() < 2) return 0;
    const double scale = compare(y, neighbours);
    found_.clear();
    for (std::ptrdiff_t j = 0; j < points_; ++j) {
      const double rise = excess_[j] - excess_[j > 0 ? j - 1 : 1];
      if (!(rise > least_abruptness * limits::spike_deviations * scale * shape_[j])) continue;
      std::ptrdiff_t peak = j;
      while (peak + 1 < points_ && peak < j + 3 && excess_[peak + 1] > excess_[peak]) ++peak;
      remove_one(y, neighbours, peak, scale * shape_[peak]);
    }
    // A large spike had made the pixel seem brighter.
    if (!found_.empty()) compare(y, neighbours);
    for (const Spike& spike : found_) fill(y, spike);
    return static_cast<int>(found_.size());
  }

 private:
  struct Spike {
    std::ptrdiff_t first, peak, end;
  };

  void fill(Real* y, const Spike& spike) {
    const double base = base_around(spike.peak, [&](std::ptrdiff_t j) { return excess_[j]; });
    for (std::ptrdiff_t j = spike.first; j < spike.end; ++j) {
      y[j] = static_cast<Real>(usual_[j] + base);
      excess_[j] = base;
    }
  }

  /// Sets what the neighbours have, at the pixel's brightness, and its excess over that. Returns
  /// the scale of the noise in the excess's steps.
  double compare(const Real* y, std::span<const Real* const> neighbours) {
    double own = 0;
    double theirs = 0;
    for (std::ptrdiff_t j = 0; j < points_; ++j) {
      double sum = 0;
      double highest = -HUGE_VAL;
      int count = 0;
      for (const Real* other : neighbours) {
        if (!std::isfinite(other[j])) continue;
        sum += other[j];
        highest = std::max<double>(highest, other[j]);
        ++count;
      }
      // One of them may have a spike here too.
      usual_[j] = count > 1 ? (sum - highest) / (count - 1) : NAN;
      if (!std::isfinite(usual_[j] + y[j])) continue;
      own += y[j];
      theirs += sum / count;
    }
    const double brightness = own > 0 && theirs > 0 ? std::min(own / theirs, 4.0) : 1;
    least_step_ = HUGE_VAL;
    for (std::ptrdiff_t j = 0; j < points_; ++j) {
      excess_[j] = y[j] - (usual_[j] *= brightness);
      if (j > 0 && std::abs(y[j] - y[j - 1]) > 0)
        least_step_ = std::min<double>(least_step_, std::abs(y[j] - y[j - 1]));
    }
    if (model_.follows_level || !model_.profile.empty()) set_shape();
    std::ranges::transform(excess_, shape_, whitened_.begin(), std::divides());
    return deviation_by_steps(whitened_);
  }

  void set_shape() {
    for (std::ptrdiff_t j = 0; j < points_; ++j) shape_[j] = variance_shape(model_, j, usual_[j]);
    // A few neighbours give the level poorly, so no point is taken for quieter than those around
    // it.
    const std::vector<double> around = running_mean(shape_, feet_reach / 3);
    for (std::ptrdiff_t j = 0; j < points_; ++j)
      shape_[j] = std::sqrt(std::max(shape_[j], around[j]));
  }

  /// A pixel whose own lines are sharp differs from its neighbours by more than noise near them.
  [[nodiscard]] double roughness_around(std::ptrdiff_t first, std::ptrdiff_t end) const {
    const std::ptrdiff_t start = std::max(first - widest_spike, std::ptrdiff_t{0});
    std::vector<double> near(excess_.begin() + start,
                             excess_.begin() + std::min(end + widest_spike, points_));
    std::fill(near.begin() + (first - start), near.begin() + (end - start), NAN);
    return deviation_by_steps(near);
  }

  /// The median of the points at the feet of a spike.
  template <class Value>
  [[nodiscard]] double base_around(std::ptrdiff_t peak, Value value) const {
    std::vector<double> feet;
    for (std::ptrdiff_t j = std::max(peak - feet_reach, std::ptrdiff_t{0});
         j <= std::min(peak + feet_reach, points_ - 1); ++j) {
      if (std::abs(j - peak) > 2 && std::isfinite(value(j))) feet.push_back(value(j));
    }
    if (feet.empty()) return NAN;
    std::ranges::nth_element(feet, feet.begin() + std::ssize(feet) / 2);
    return feet[feet.size() / 2];
  }

  void remove_one(Real* y, std::span<const Real* const> neighbours, std::ptrdiff_t peak,
                  double usual_noise) {
    const double base = base_around(peak, [&](std::ptrdiff_t j) { return excess_[j]; });
    const double height = excess_[peak] - base;
    // Among sparse counts, it is also more counts than chance would put in one channel.
    if (!(height > limits::spike_deviations * std::max(usual_noise / 2, least_step_))) return;
    const auto is_raised = [&](std::ptrdiff_t j) {
      return j >= 0 && j < points_ && excess_[j] - base > 1.5 * usual_noise;
    };
    std::ptrdiff_t first = peak;
    std::ptrdiff_t end = peak + 1;
    while (is_raised(first - 1) && peak - first <= widest_spike) --first;
    while (is_raised(end) && end - peak <= widest_spike) ++end;
    const double noise = std::max(usual_noise, roughness_around(first, end));
    double steepest = 0;
    for (std::ptrdiff_t j = std::max(first, std::ptrdiff_t{1}); j <= std::min(end, points_ - 1);
         ++j)
      steepest = std::max(steepest, std::abs(excess_[j] - excess_[j - 1]));
    const auto height_in = [&](const Real* row) {
      return row[peak] - base_around(peak, [row](std::ptrdiff_t j) { return row[j]; });
    };
    const auto shares_it = [&](const Real* other) { return height_in(other) > height / 2; };
    if (end - first > widest_spike ||
        !(height > limits::spike_deviations * noise * height_over_step_) ||
        steepest < least_abruptness * height || !(height_in(y) > height / 2) ||
        std::ranges::any_of(neighbours, shares_it))
      return;
    fill(y, found_.emplace_back(Spike{first, peak, end}));
  }

  const NoiseModel& model_;
  /// Noise that neighbouring points share is greater than its steps show.
  double height_over_step_ =
      std::sqrt(2 / stencil_gain(std::array{1.0, -1.0}, model_.correlations));
  std::ptrdiff_t points_;
  /// `shape_` is that of the noise's standard deviation, and `whitened_` the excess over it.
  std::vector<double> usual_, excess_, shape_, whitened_;
  double least_step_ = 0;
  std::vector<Spike> found_;
};

/// `spikes` may be null.
template <class Real>
void read_despiked(const Map& map, const NoiseModel& noise, Chunk chunk, Real* rows, int* spikes) {
  const std::size_t points = map.points;
  const std::size_t width = map.columns();
  const std::size_t end = chunk.first + chunk.count;
  const auto stretch = [&](std::size_t first, std::size_t last) {
    std::vector<Real> values((std::max(last, first) - first) * points);
    if (!values.empty()) map.read({first, last - first}, values.data());
    return values;
  };
  // A series has two neighbours on either side, and an image one in each direction.
  const std::size_t far = map.lines() == 1 ? 2 : width;
  const auto back = [](std::size_t i, std::size_t by) { return i - std::min(i, by); };
  const std::size_t margin = std::min(far, chunk.count) == far ? far : 1;
  const std::size_t start = back(chunk.first, margin);
  const std::vector<Real> near = stretch(start, std::min(end + margin, map.spectra));
  const std::vector<Real> above =
      margin < far ? stretch(back(chunk.first, far), back(end, far)) : std::vector<Real>{};
  const std::vector<Real> below = margin < far
                                      ? stretch(chunk.first + far, std::min(end + far, map.spectra))
                                      : std::vector<Real>{};
  SpikeFinder<Real> finder(points, noise);
  std::vector<const Real*> neighbours;
  for (std::size_t i = chunk.first; i < end; ++i, rows += points) {
    const Real* const own = &near[(i - start) * points];
    neighbours.clear();
    if (i % width > 0) neighbours.push_back(own - points);
    if ((i + 1) % width > 0 && i + 1 < map.spectra) neighbours.push_back(own + points);
    if (i >= far)
      neighbours.push_back(margin < far ? &above[(i - far - back(chunk.first, far)) * points]
                                        : own - far * points);
    if (i + far < map.spectra)
      neighbours.push_back(margin < far ? &below[(i - chunk.first) * points] : own + far * points);
    std::copy_n(own, points, rows);
    const int found = finder.remove(rows, neighbours);
    if (spikes != nullptr) spikes[i - chunk.first] = found;
  }
}

template <class Real>
class DespikingWorker final : public Worker<Real> {
 public:
  DespikingWorker(Worker<Real>& inner, const Map& map, const NoiseModel& noise,
                  std::size_t chunk_spectra)
      : inner_(inner), map_(map), noise_(noise), values_(chunk_spectra * map.points) {}

  void* input_buffer() override { return input_.reserve<double>(values_); }
  Real* output_buffer() override { return inner_.output_buffer(); }

  void run(const Job<Real>& job) override {
    auto* const rows = static_cast<Real*>(inner_.input_buffer());
    std::vector<int> spikes(job.count);
    read_despiked(map_, noise_, {job.first, job.count}, rows, spikes.data());
    Job<Real> own = job;
    own.input = rows;
    own.encoding = {kernels::sample_type_of<Real>};
    own.input_stride = 1;
    inner_.run(own);
    for (std::size_t i = 0; i < job.count; ++i) job.outcomes[i].spikes += spikes[i];
  }

 private:
  Worker<Real>& inner_;
  const Map& map_;
  const NoiseModel& noise_;
  std::size_t values_;
  AlignedBuffer input_;
};

template <class Real>
class DespikingEngine final : public Engine<Real> {
 public:
  DespikingEngine(std::shared_ptr<Engine<Real>> inner, Map map, NoiseModel noise)
      : inner_(std::move(inner)), map_(std::move(map)), noise_(std::move(noise)) {
    workers_.reserve(inner_->worker_count());
    for (int i = 0; i < inner_->worker_count(); ++i)
      workers_.emplace_back(inner_->worker(i), map_, noise_, inner_->chunk_spectra());
  }

  [[nodiscard]] Backend backend() const override { return inner_->backend(); }
  [[nodiscard]] std::string description() const override { return inner_->description(); }
  [[nodiscard]] std::size_t chunk_spectra() const override { return inner_->chunk_spectra(); }
  [[nodiscard]] int worker_count() const override { return inner_->worker_count(); }
  [[nodiscard]] bool needs_input() const override { return false; }
  Worker<Real>& worker(int index) override { return workers_[index]; }

 private:
  std::shared_ptr<Engine<Real>> inner_;
  Map map_;
  NoiseModel noise_;
  std::vector<DespikingWorker<Real>> workers_;
};

}  // namespace

bool despikes_by_neighbours(const Map& map, const Options& options) {
  const bool is_image = map.lines() > 1 && map.spectra % map.columns() == 0;
  return options.despike && !are_short(map.points, options) && (is_image || options.spatial);
}

Map despiked(const Map& map, const NoiseModel& noise) {
  return Map{map.spectra, map.width, map.points, map.single_precision}.reading(
      [map, noise](Chunk chunk, auto* rows) { read_despiked(map, noise, chunk, rows, nullptr); });
}

template <class Real>
std::shared_ptr<Engine<Real>> despiking(std::shared_ptr<Engine<Real>> inner, const Map& map,
                                        const NoiseModel& noise) {
  return std::make_shared<DespikingEngine<Real>>(std::move(inner), map, noise);
}

template std::shared_ptr<Engine<float>> despiking(std::shared_ptr<Engine<float>>, const Map&,
                                                  const NoiseModel&);
template std::shared_ptr<Engine<double>> despiking(std::shared_ptr<Engine<double>>, const Map&,
                                                   const NoiseModel&);

}  // namespace entrospec

#include "io/region_values.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <map>

#include "base/axis_step.hpp"
#include "base/option_names.hpp"
#include "base/reserve.hpp"
#include "io/steps.hpp"
#include "simd/lane_kernels.hpp"

namespace entrospec::io {
namespace {

constexpr int type_count = names_of(SampleType{}).size();

template <class Real>
class MemorySamples final : public MemoryValues {
 public:
  MemorySamples(std::vector<Real> values, std::size_t points)
      : MemoryValues({kernels::sample_type_of<Real>}),
        values_(std::move(values)),
        points_(points) {}

  std::size_t read(Chunk chunk, void* buffer) const override {
    std::copy_n(values_.data() + chunk.first * points_, chunk.count * points_,
                static_cast<Real*>(buffer));
    return 1;
  }

  [[nodiscard]] double at(std::size_t index) const override { return values_[index]; }

 private:
  std::vector<Real> values_;
  std::size_t points_;
};

template <class Value>
class ComputedSamples final : public MemoryValues {
 public:
  ComputedSamples(std::size_t points, Value value)
      : MemoryValues({SampleType::float64}), points_(points), value_(std::move(value)) {}

  std::size_t read(Chunk chunk, void* buffer) const override {
    for (std::size_t k = 0; k < chunk.count * points_; ++k)
      static_cast<double*>(buffer)[k] = value_(chunk.first * points_ + k);
    return 1;
  }
  [[nodiscard]] double at(std::size_t index) const override { return value_(index); }

 private:
  std::size_t points_;
  Value value_;
};

constexpr std::int16_t gap_code = INT16_MIN;

double from_count(std::int16_t count) {
  return count == gap_code ? NAN : static_cast<double>(count);
}

bool is_count(double value) {
  return std::isnan(value) ||
         (std::abs(value) <= INT16_MAX && value == static_cast<std::int16_t>(value) &&
          (value != 0 || !std::signbit(value)));
}

}  // namespace

char kind_of(SampleType type) { return *name_of(type); }

std::optional<SampleType> sample_type(char kind, std::size_t bytes) {
  for (int i = 0; i < type_count; ++i) {
    const auto type = static_cast<SampleType>(i);
    if (kind_of(type) == kind && kernels::sample_bytes(type) == bytes) return type;
  }
  return std::nullopt;
}

std::optional<Encoding> parse_encoding(std::string_view text) {
  static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);
  const bool swapped = text.starts_with('>');
  if (text.find_first_of("<>|=") == 0) text.remove_prefix(1);
  for (int i = 0; i < type_count; ++i) {
    const auto type = static_cast<SampleType>(i);
    if (text == name_of(type)) return Encoding{type, swapped};
  }
  if (text == "b1") return Encoding{SampleType::uint8};
  if (text.size() != 2) return std::nullopt;
  const auto type = sample_type(text[0], text[1] - '0');
  return type ? std::optional(Encoding{*type, swapped}) : std::nullopt;
}

SampleType working_type(SampleType type) {
  const bool narrow = type == SampleType::float32 || kernels::sample_bytes(type) <= 2;
  return narrow ? SampleType::float32 : SampleType::float64;
}

template <class Real>
std::shared_ptr<const Samples> memory_samples(std::vector<Real> values, std::size_t points) {
  return std::make_shared<MemorySamples<Real>>(std::move(values), points);
}

template <class Real>
void read_rows(const Region& region, Chunk chunk, Real* rows) {
  const Encoding& encoding = region.samples->encoding();
  const std::size_t bytes = chunk.count * region.points * kernels::sample_bytes(encoding.type);
  const bool may_be_rows = encoding.is_native<Real>() && region.interleave == Interleave::bip;
  std::size_t stride = may_be_rows ? region.samples->read(chunk, rows) : 0;
  if (stride == 1) return;
  const auto stored = std::make_unique_for_overwrite<std::byte[]>(bytes);
  if (may_be_rows) {
    std::memcpy(stored.get(), rows, bytes);
  } else {
    stride = region.samples->read(chunk, stored.get());
  }
  simd::pick_lane_kernels<Real>(0).to_rows(stored.get(), encoding,
                                           {stride, region.points, 0, chunk.count}, rows);
}

std::shared_ptr<const MemoryValues> in_memory(const Region& region) {
  auto values = std::dynamic_pointer_cast<const MemoryValues>(region.samples);
  return values ? values : std::make_shared<MemorySamples<double>>(read_all(region), region.points);
}

std::shared_ptr<const Samples> computed_samples(std::size_t points,
                                                std::function<double(std::size_t)> value) {
  return std::make_shared<ComputedSamples<decltype(value)>>(points, std::move(value));
}

ValueCollector::ValueCollector(std::size_t expected) : expected_(expected) {}

void ValueCollector::append(std::span<const double> values) {
  if (doubles_.empty() && std::ranges::all_of(values, is_count)) {
    if (counts_.empty()) reserve_large(counts_, expected_);
    for (const double value : values)
      counts_.push_back(std::isnan(value) ? gap_code : static_cast<std::int16_t>(value));
    return;
  }
  if (doubles_.empty()) reserve_large(doubles_, expected_);
  for (const std::int16_t count : std::exchange(counts_, {})) doubles_.push_back(from_count(count));
  doubles_.insert(doubles_.end(), values.begin(), values.end());
}

std::shared_ptr<const Samples> ValueCollector::finish(std::size_t points) {
  if (!doubles_.empty()) return memory_samples(std::move(doubles_), points);
  auto value = [counts = std::move(counts_)](std::size_t index) {
    return from_count(counts[index]);
  };
  return std::make_shared<ComputedSamples<decltype(value)>>(points, std::move(value));
}

std::vector<double> read_all(const Region& region) {
  std::vector<double> values(region.spectra() * region.points);
  for_each_chunk({0, region.spectra()}, handy_chunk(region), 1, [&](int, Chunk chunk) {
    read_rows(region, chunk, values.data() + chunk.first * region.points);
  });
  return values;
}

Region picked_rows(const Region& region, std::vector<std::size_t> rows) {
  Region picked{.shape = {rows.size()}, .points = region.points};
  picked.samples =
      derived_samples<double>([from = Region{.points = region.points, .samples = region.samples},
                               rows = std::move(rows)](Chunk chunk, double* values) {
        for (std::size_t i = 0; i < chunk.count; ++i)
          read_rows(from, {rows[chunk.first + i], 1}, values + i * from.points);
      });
  return picked;
}

std::vector<double> read_rows(const Region& region, Chunk chunk) {
  std::vector<double> rows(chunk.count * region.points);
  read_rows(region, chunk, rows.data());
  return rows;
}

std::vector<double> read_errors(Region region) {
  region.samples = region.errors;
  return region.samples ? read_all(region) : std::vector<double>{};
}

std::size_t handy_chunk(const Region& region) {
  return std::max<std::size_t>((std::size_t{1} << 20) / std::max<std::size_t>(region.points, 1), 1);
}

std::vector<double> even_axis(double start, double step, std::size_t points) {
  std::vector<double> values(points);
  for (std::size_t j = 0; j < points; ++j) values[j] = start + step * static_cast<double>(j);
  return values;
}

std::optional<double> even_step(const std::vector<double>& axis) {
  if (axis.size() < 2) return std::nullopt;
  const double step = mean_step(axis);
  for (std::size_t j = 0; j < axis.size(); ++j) {
    if (!(std::abs(axis[j] - axis.front() - step * static_cast<double>(j)) <=
          0.01 * std::abs(step)))
      return std::nullopt;
  }
  return step;
}

Region stack(const std::vector<Region>& regions) {
  if (regions.size() == 1) return regions.front();
  Region all{.points = regions.front().points, .axis = regions.front().axis};
  std::vector<double> values;
  std::map<std::string, std::size_t> uses;
  for (const Region& region : regions) ++uses[region.name];
  for (const Region& region : regions) {
    const std::vector<double> part = read_all(region);
    values.insert(values.end(), part.begin(), part.end());
    for (std::size_t i = 0; i < region.spectra(); ++i) {
      std::string label = region.labels.empty() ? "" : region.labels[i];
      if (label.empty() && region.spectra() > 1) label = std::to_string(i);
      // The steps of a series have one name, and differ in their times or depths.
      if (label.empty() && uses[region.name] > 1) label = time_or_depth(region);
      all.labels.emplace_back(trim(region.name + " " + label));
    }
  }
  all.shape = {all.labels.size()};
  all.samples = memory_samples(std::move(values), all.points);
  return all;
}

template std::shared_ptr<const Samples> memory_samples(std::vector<float>, std::size_t);
template std::shared_ptr<const Samples> memory_samples(std::vector<double>, std::size_t);
template void read_rows(const Region&, Chunk, float*);
template void read_rows(const Region&, Chunk, double*);

}  // namespace entrospec::io

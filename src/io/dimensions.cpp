#include "io/dimensions.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <mutex>

#include "io/angle_names.hpp"
#include "io/region_values.hpp"
#include "io/scratch_rows.hpp"

namespace entrospec::io {
namespace {

bool has_unit(const Axis& axis, std::initializer_list<std::string_view> units) {
  return std::ranges::count(units, lower_case(axis.unit)) > 0;
}

bool is_a_place(std::span<const Dimension> dimensions, std::size_t index) {
  const Axis& axis = dimensions[index].axis;
  const auto shares_unit = [&](const Dimension& other) { return other.axis.unit == axis.unit; };
  return has_unit(axis, {"mm", "deg", "degrees", "1/a", "1/Å"}) ||
         (has_unit(axis, {"nm", "um", "µm", "m"}) &&
          std::ranges::count_if(dimensions, shares_unit) > 1);
}

std::string listed_dimensions(std::span<const Dimension> dimensions) {
  std::vector<std::string> items;
  for (const Dimension& one : dimensions) {
    const std::string title(trim(one.axis.name + " " + one.axis.unit));
    items.push_back(fmt::format("{} has {}{}", items.size(), one.size,
                                title.empty() ? "" : " of " + excerpt(title)));
  }
  return fmt::format("{}", fmt::join(items, ", "));
}

/// The values with their dimensions in another order. They are sorted once, when first read, in as
/// many passes over the source as they fill blocks of memory.
template <class Real>
class SortedSamples final : public Samples {
 public:
  SortedSamples(Region source, std::vector<Dimension> order)
      : Samples({kernels::sample_type_of<Real>}),
        source_(std::move(source)),
        order_(std::move(order)) {}

  std::size_t read(Chunk chunk, void* buffer) const override {
    {
      const std::scoped_lock lock(sorting_);
      if (!sorted_) sorted_ = sort();
    }
    return sorted_->read(chunk, buffer);
  }

 private:
  static constexpr std::size_t block_bytes = std::size_t{96} << 20;

  [[nodiscard]] std::size_t new_place(std::size_t index) const {
    std::size_t place = 0;
    for (const Dimension& one : order_) place = place * one.size + index / one.stride % one.size;
    return place;
  }

  [[nodiscard]] std::unique_ptr<ScratchRows> sort() const {
    const std::size_t points = order_.back().size;
    std::vector<Real> rows(handy_chunk(source_) * source_.points);
    const std::size_t spectra = source_.spectra() * source_.points / points;
    auto sorted =
        std::make_unique<ScratchRows>(spectra, points, encoding().type, "sorting the input");
    for_each_chunk(
        {0, spectra}, block_bytes / sizeof(Real) / points + 1, 1, [&](int, Chunk wanted) {
          std::vector<Real> block(wanted.count * points);
          for_each_chunk({0, source_.spectra()}, handy_chunk(source_), 1, [&](int, Chunk chunk) {
            read_rows(source_, chunk, rows.data());
            for (std::size_t k = 0; k < chunk.count * source_.points; ++k) {
              const std::size_t place =
                  new_place(chunk.first * source_.points + k) - wanted.first * points;
              if (place < block.size()) block[place] = rows[k];
            }
          });
          sorted->write(wanted.first, rows_of(block, points));
        });
    return sorted;
  }

  Region source_;
  std::vector<Dimension> order_;
  mutable std::mutex sorting_;
  mutable std::unique_ptr<ScratchRows> sorted_;
};

}  // namespace

std::vector<Dimension> own_dimensions(const Region& region) {
  std::vector<Dimension> dimensions{{region.points, 1, region.axis}};
  for (std::size_t k = region.shape.size(); k-- > 0;) {
    dimensions.insert(dimensions.begin(),
                      {region.shape[k], dimensions.front().size * dimensions.front().stride,
                       region.coordinates.empty() ? Axis{} : region.coordinates[k]});
  }
  return dimensions;
}

bool is_spectral(const Axis& axis) {
  const std::string name = lower_case(axis.name);
  const auto is_in_name = [&](std::string_view word) {
    return name.find(word) != std::string::npos;
  };
  return has_unit(axis, {"ev", "kev", "mev", "1/cm", "cm-1", "cm^-1", "thz"}) || name == "e" ||
         has_word(name, {"ev", "kev", "mev", "be", "ke", "eb", "ek", "ekin", "binding", "kinetic",
                         "wl", "wvl"}) ||
         std::ranges::any_of(
             std::array<std::string_view, 6>{"energy", "wave", "lambda", "shift", "freq", "spectr"},
             is_in_name);
}

ChosenDimension spectral_dimension(std::span<const Dimension> dimensions,
                                   std::optional<std::size_t> usual, std::optional<int> wanted) {
  const auto count = static_cast<int>(dimensions.size());
  if (wanted && (*wanted < -count || *wanted >= count))
    throw OptionError(fmt::format("--spectral-axis {} is none of its dimensions: {}", *wanted,
                                  listed_dimensions(dimensions)));
  if (wanted) return {static_cast<std::size_t>((*wanted + count) % count)};
  std::vector<std::size_t> named;
  for (std::size_t k = 0; k < dimensions.size(); ++k) {
    if (dimensions[k].size > 1 && is_spectral(dimensions[k].axis)) named.push_back(k);
  }
  if (named.size() == 1) return {named.front()};
  if (!usual || (count > 1 && (named.empty() ? is_a_place(dimensions, *usual)
                                             : std::ranges::count(named, *usual) == 0))) {
    throw Error(
        fmt::format("it is a hyperstack or an image, and does not say which dimension is the "
                    "spectrum: {}; give --spectral-axis N",
                    listed_dimensions(dimensions)));
  }
  const Dimension& taken = dimensions[*usual];
  const bool has_rival = std::ranges::any_of(
      dimensions, [&](const Dimension& other) { return &other != &taken && other.size > 1; });
  // A length that is no place is a wavelength.
  if (!has_rival || (named.empty() && has_unit(taken.axis, {"nm", "um", "µm"}))) return {*usual};
  return {*usual, fmt::format("the file does not say which dimension is the spectrum, so dimension "
                              "{}, of {} points, was taken; --spectral-axis picks another",
                              *usual, taken.size)};
}

void choose_spectral_dimension(Region& region, std::optional<int> wanted,
                               std::vector<std::string>& notes) {
  if (region.dimensions.empty() && !wanted) return;
  std::vector<Dimension> order =
      region.dimensions.empty() ? own_dimensions(region) : std::exchange(region.dimensions, {});
  const auto as_read = std::ranges::find_if(
      order, [&](const Dimension& one) { return one.stride == 1 && one.size == region.points; });
  // One image is left as it is, since it may be a mask.
  if (region.points == 1 && !wanted &&
      std::ranges::none_of(order, [](const Dimension& one) { return is_spectral(one.axis); }))
    return;
  const auto usual =
      as_read != order.end() ? std::optional<std::size_t>(as_read - order.begin()) : std::nullopt;
  const auto [chosen, note] = spectral_dimension(order, usual, wanted);
  if (!note.empty()) notes.push_back(note);
  if (chosen == usual) return;
  if (!wanted)
    notes.push_back(
        fmt::format("dimension {} was taken for the spectrum, as the file names it; "
                    "--spectral-axis picks another",
                    chosen));
  std::rotate(&order[chosen], &order[chosen] + 1, order.data() + order.size());
  const Region source{.shape = region.shape, .points = region.points, .samples = region.samples};
  if (working_type(source) == SampleType::float32) {
    region.samples = std::make_shared<SortedSamples<float>>(source, order);
  } else {
    region.samples = std::make_shared<SortedSamples<double>>(source, order);
  }
  // All that described the old arrangement goes.
  region = {.name = region.name,
            .aliases = region.aliases,
            .points = order.back().size,
            .axis = order.back().axis,
            .quantity = region.quantity,
            .conditions = region.conditions,
            .format = region.format,
            .samples = region.samples};
  order.pop_back();
  for (const Dimension& one : order) {
    region.shape.push_back(one.size);
    region.coordinates.push_back(one.axis);
  }
}

}  // namespace entrospec::io

#include "io/grid.hpp"

#include <algorithm>
#include <cmath>

#include "io/region_values.hpp"

namespace entrospec::io {
namespace {

/// Which row or column each place is in. With `jitter`, a stage that misses by a little is allowed.
std::vector<std::size_t> ranks_along(std::span<const Position> places, std::size_t coordinate,
                                     bool jitter) {
  std::vector<double> sorted;
  for (const Position& place : places) sorted.push_back(place[coordinate]);
  std::ranges::sort(sorted);
  double widest = 0;
  for (std::size_t i = 1; i < sorted.size(); ++i)
    widest = std::max(widest, sorted[i] - sorted[i - 1]);
  std::vector<double> starts;
  for (std::size_t i = 1; i < sorted.size(); ++i) {
    if (sorted[i] - sorted[i - 1] > (jitter ? widest / 3 : 0)) starts.push_back(sorted[i]);
  }
  std::vector<std::size_t> ranks;
  for (const Position& place : places)
    ranks.push_back(std::ranges::upper_bound(starts, place[coordinate]) - starts.begin());
  if (ranks.front() == starts.size()) {
    for (std::size_t& rank : ranks) rank = starts.size() - rank;
  }
  return ranks;
}

std::optional<Grid> grid_of(const std::vector<std::size_t>& rows,
                            const std::vector<std::size_t>& columns) {
  const std::size_t height = std::ranges::max(rows) + 1;
  const std::size_t width = std::ranges::max(columns) + 1;
  if (height < 2 || width < 2 || rows.size() % (height * width) != 0) return std::nullopt;
  const std::size_t layers = rows.size() / (height * width);
  Grid grid{{height, width}, std::vector<std::size_t>(rows.size())};
  std::vector<std::size_t> visits(height * width);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const std::size_t pixel = rows[i] * width + columns[i];
    if (visits[pixel] == layers) return std::nullopt;
    grid.order[visits[pixel]++ * visits.size() + pixel] = i;
  }
  if (layers > 1) grid.shape.insert(grid.shape.begin(), layers);
  return grid;
}

template <class T>
void reorder(std::vector<T>& items, const std::vector<std::size_t>& order) {
  const std::size_t each = items.size() / order.size();
  std::vector<T> moved;
  moved.reserve(items.size());
  for (const std::size_t i : order)
    moved.insert(moved.end(), items.data() + i * each, items.data() + (i + 1) * each);
  items = std::move(moved);
}

}  // namespace

std::optional<Grid> find_grid(std::span<const Position> places, std::size_t slow) {
  const auto is_known = [](const Position& place) { return std::isfinite(place[0] + place[1]); };
  if (places.size() < 4 || !std::ranges::all_of(places, is_known)) return std::nullopt;
  for (const bool jitter : {false, true}) {
    if (auto grid =
            grid_of(ranks_along(places, slow, jitter), ranks_along(places, 1 - slow, jitter)))
      return grid;
  }
  return std::nullopt;
}

void shape_as_image(Region& region, std::span<const Position> places) {
  if (places.size() != region.spectra() || places.size() < 4) return;
  const bool along_first =
      std::abs(places[0][0] - places[1][0]) > std::abs(places[0][1] - places[1][1]);
  const auto grid = find_grid(places, along_first ? 1 : 0);
  if (!grid || grid->shape.size() > 2) return;
  region.shape = grid->shape;
  region.coordinates = {{{}, along_first ? "y" : "x"}, {{}, along_first ? "x" : "y"}};
  for (std::size_t k = 0; k < grid->order.size(); ++k) {
    const Position& place = places[grid->order[k]];
    if (k % region.width() == 0)
      region.coordinates[0].values.push_back(place.at(along_first ? 1 : 0));
    if (k < region.width()) region.coordinates[1].values.push_back(place.at(along_first ? 0 : 1));
  }
  if (std::ranges::is_sorted(grid->order)) return;
  reorder(region.labels, grid->order);
  reorder(region.spans, grid->order);
  for (auto* samples : {&region.samples, &region.errors}) {
    if (!*samples) continue;
    const auto values =
        in_memory({.shape = region.shape, .points = region.points, .samples = *samples});
    *samples = computed_samples(
        region.points, [values, order = grid->order, points = region.points](std::size_t k) {
          return values->at(order[k / points] * points + k % points);
        });
  }
}

}  // namespace entrospec::io

#include "pool/apply/spatial.hpp"

#include <algorithm>
#include <cmath>

namespace entrospec {
namespace {

using kernels::Scores;

/// Each patch step makes a better guide for the next. The first looks further, at every other
/// pixel.
constexpr std::array window_hops{2, 1};
constexpr std::ptrdiff_t tile_width = 160, tile_height = 96;
constexpr double deviations_in_blur = 2.5;
/// From this correlation on, the pixel beside one says little that it does not.
constexpr double coarse_sharing = 0.4;

/// How far things reach in an image, or along a series. Distances are in pixels.
struct Geometry {
  bool is_series;
  std::array<double, 6> blurs;
  double risk_blur, coldness;
  /// The pixels of a patch are `grain` apart. These reach so many grains, or hops, to each side.
  int grain, patch_side, window_side;

  static Geometry of(const Map& map, const Sharing& sharing) {
    const int grain = std::max(sharing.along[0], sharing.across[0]) < coarse_sharing ? 1 : 2;
    if (map.lines() == 1) return {true, {0.7, 1.2, 2, 3.3, 5.5, 9.5}, 8, 3, grain, 4, 24};
    if (grain == 2) return {false, {0.75, 1.15, 1.8, 3, 5.5, 9.5}, 5, 26, grain, 1, 3};
    return {false, {0.5, 0.75, 1.15, 1.8, 3, 5.5}, 2.5, 6.5, grain, 1, 3};
  }

  static int reach_of(double blur) {
    return static_cast<int>(std::lround(deviations_in_blur * blur));
  }
  [[nodiscard]] int risk_reach() const { return static_cast<int>(2 * risk_blur); }
  [[nodiscard]] int patch_reach() const { return patch_side * grain; }
  /// Of the rounds from this one on.
  [[nodiscard]] int rounds_reach(std::size_t first) const {
    int reach = 0;
    for (const int hop : std::span(window_hops).subspan(first))
      reach += (window_side * hop + 2 * patch_side) * grain;
    return reach;
  }
  [[nodiscard]] int halo() const { return rounds_reach(0) + risk_reach() + reach_of(blurs.back()); }
  /// The steps read so far beyond the image.
  [[nodiscard]] int padding() const {
    return patch_reach() + std::max(window_side * window_hops[0] * grain, reach_of(blurs.back()));
  }
  /// Pixel i of a square, or of a stretch, that reaches so far to each side of its middle.
  [[nodiscard]] std::pair<int, int> place(int i, int reach) const {
    const int side = 2 * reach + 1;
    return is_series ? std::pair(i - reach, 0) : std::pair(i % side - reach, i / side - reach);
  }
};

template <class Real>
class TileFilter {
 public:
  TileFilter(const PoolModel& model, const Map& map, const Box& wanted)
      : model_(model),
        map_(map),
        geometry_(Geometry::of(map, model.pixels.sharing)),
        image_(whole_box(map)),
        wanted_(wanted),
        held_(grown(wanted, geometry_.halo()).within(grown(image_, geometry_.padding()))),
        tile_{.planes = {std::min(static_cast<int>(model.rank), kernels::max_mixed_scores)}} {
    // The CPU's last vector of a row runs past it.
    tile_.pitch = static_cast<int>(held_.right - held_.left) + 16;
    tile_.plane_size = plane_pitch(tile_.pitch * (held_.bottom - held_.top));
    set_offsets();
    add_guide();
    add_patches();
  }

  void run(const ScoreLines<Real>& read, const ScoreLines<Real>& write,
           PoolSteps<Real>& steps) const {
    const kernels::TilePlanes& planes = tile_.planes;
    Real* const memory = steps.tile_buffer(tile_);
    std::fill_n(memory, tile_.plane_size * planes.guide, 0);
    const auto plane = [&](Real* place, int index) -> Real& {
      return place[index * tile_.plane_size];
    };
    for_each_usual(read, held_.within(image_), memory, nullptr,
                   [&](const kernels::Planes<Real>& pixel, Real* place) {
                     plane(place, planes.mask) = 1;
                     for (int k = 0; k < planes.rank; ++k) {
                       plane(place, planes.measured + k) = pixel(Scores::measured, k);
                       plane(place, planes.estimate + k) = pixel(Scores::estimate, k);
                       plane(place, planes.variance + k) = pixel(Scores::variance, k);
                       plane(place, planes.noise + k) = pixel(Scores::noise, k);
                     }
                   });
    if (planes.rank > 0) steps.run_on_tile(tile_, steps_);
    for_each_usual(read, wanted_, memory, write,
                   [&](const kernels::Planes<Real>& pixel, Real* place) {
                     for (int k = 0; k < planes.rank; ++k) {
                       pixel(Scores::estimate, k) = plane(place, planes.estimate + k);
                       pixel(Scores::variance, k) = plane(place, planes.variance + k);
                       pixel(Scores::noise, k) = plane(place, planes.noise + k);
                     }
                   });
  }

 private:
  [[nodiscard]] Box grown(const Box& box, std::ptrdiff_t margin) const {
    return box.grown(margin, geometry_.is_series ? 0 : margin);
  }
  [[nodiscard]] int place_of(std::ptrdiff_t x, std::ptrdiff_t y) const {
    return static_cast<int>((y - held_.top) * tile_.pitch + x - held_.left);
  }

  template <class Use>
  void for_each_usual(const ScoreLines<Real>& read, const Box& box, Real* memory,
                      const ScoreLines<Real>& write, Use use) const {
    HeldScores<Real> line{model_, map_, {0, 0, box.width(), 1}};
    for (std::ptrdiff_t y = box.top; y < box.bottom; ++y) {
      read(line_of(map_, box, y), line[0]);
      for (std::ptrdiff_t i = 0; i < box.width(); ++i) {
        if (is_usual(model_, line[i])) use(line[i], memory + place_of(box.left, y) + i);
      }
      if (write) write(line_of(map_, box, y), line[0]);
    }
  }

  [[nodiscard]] int offset_of(int i, int reach, int spacing) const {
    const auto [x, y] = geometry_.place(i, reach);
    return (x + y * tile_.pitch) * spacing;
  }

  void set_offsets() {
    const Sharing& sharing = model_.pixels.sharing;
    const std::ptrdiff_t grain = geometry_.grain;
    for (int p = 0; p < kernels::patch_pixels; ++p) {
      tile_.patch.at(p) = offset_of(p, geometry_.patch_side, geometry_.grain);
      tile_.neighbours.at(p) = offset_of(p, geometry_.patch_side, 1);
      for (int q = 0; q < kernels::patch_pixels; ++q) {
        const auto [x, y] = geometry_.place(p, geometry_.patch_side);
        const auto [u, v] = geometry_.place(q, geometry_.patch_side);
        tile_.sharing.at(p * kernels::patch_pixels + q) =
            static_cast<Real>(correlation_at(sharing.along, (x - u) * grain) *
                              correlation_at(sharing.across, (y - v) * grain));
      }
    }
  }

  /// On every line of the box, or on its first and then on those that are `line_step` apart.
  void add(const Box& box, int planes, const kernels::TileStep<Real>& step, int line_step = 1) {
    if (box.pixels() == 0) return;
    steps_.push_back({{place_of(box.left, box.top), static_cast<int>(box.width()),
                       static_cast<int>((box.height() + line_step - 1) / line_step),
                       line_step * tile_.pitch, planes},
                      step});
  }

  /// Patches overhang the image, so the guide does too.
  [[nodiscard]] Box for_guide(const Box& box) const {
    return box.within(grown(image_, geometry_.patch_reach()));
  }

  /// Returns how much of a pixel's own noise is in the result.
  double add_blur(const Box& box, int planes, int from, int to, double deviation, int reach) {
    kernels::Blur<Real> along{from, tile_.planes.half, 1, reach, {}};
    std::vector<double> taps;
    double total = -1;
    for (int i = 0; i <= reach; ++i)
      total += 2 * taps.emplace_back(std::exp(-0.5 * std::pow(i / deviation, 2)));
    const auto own = [&](const std::array<double, 2>& correlations) {
      double sum = 0;
      for (int i = -reach; i <= reach; ++i)
        sum += taps[std::abs(i)] / total * correlation_at(correlations, i);
      return sum;
    };
    for (int i = 0; i <= reach; ++i) along.taps.at(i) = static_cast<Real>(taps[i] / total);
    const bool is_series = geometry_.is_series;
    add(for_guide(box.grown(0, is_series ? 0 : reach)), planes, along);
    add(for_guide(box), planes,
        is_series ? kernels::Blur<Real>{along.to, to, 0, 0, {1}}
                  : kernels::Blur<Real>{along.to, to, tile_.pitch, reach, along.taps});
    return own(model_.pixels.sharing.along) * (is_series ? 1 : own(model_.pixels.sharing.across));
  }

  void add_guide() {
    const kernels::TilePlanes& planes = tile_.planes;
    const Box guided = grown(wanted_, geometry_.rounds_reach(0));
    const Box judged = grown(guided, geometry_.risk_reach());
    const auto blend = [&](double own, bool fills, bool last) {
      add(for_guide(judged), planes.rank, kernels::Risk<Real>{static_cast<Real>(own)});
      add_blur(guided, planes.rank, planes.risk, planes.mean_risk, geometry_.risk_blur,
               geometry_.risk_reach());
      add(for_guide(guided), planes.rank,
          kernels::Blend<Real>{
              static_cast<Real>(geometry_.coldness / model_.pixels.sharing.redundancy()), fills,
              last});
    };
    for (const double blur : geometry_.blurs) {
      blend(add_blur(judged, planes.rank + 1, planes.measured, planes.blurred, blur,
                     Geometry::reach_of(blur)),
            blur == geometry_.blurs[2], false);
    }
    blend(-1, false, true);
  }

  [[nodiscard]] kernels::PatchStep patch_step(std::size_t round) const {
    kernels::PatchStep step{static_cast<int>(round) + 1, round + 1 == window_hops.size()};
    const auto first = step.covered.begin();
    for (int w = 0; w < kernels::window_pixels; ++w) {
      step.window.at(w) =
          offset_of(w, geometry_.window_side, geometry_.grain * window_hops.at(round));
      for (int p = 0; p < kernels::patch_pixels; ++p) {
        const int offset = step.window.at(w) + tile_.patch.at(p);
        const auto index = std::find(first, first + step.covered_count, offset) - first;
        if (index == step.covered_count) step.covered.at(step.covered_count++) = offset;
        step.covered_index.at(p * kernels::window_pixels + w) = static_cast<std::uint8_t>(index);
      }
    }
    return step;
  }

  void add_patches() {
    for (std::size_t round = 0; round < window_hops.size(); ++round) {
      const Box gathered = grown(wanted_, geometry_.rounds_reach(round + 1));
      const Box patches = grown(gathered, geometry_.patch_reach()).within(image_);
      add(for_guide(grown(patches, geometry_.patch_reach())), 1, kernels::FindNoise{});
      const kernels::PatchStep step = patch_step(round);
      // Patches on every other line of grains cover each pixel. The rest would gain 0.3%.
      const int period = geometry_.is_series ? 1 : 2 * geometry_.grain;
      for (std::ptrdiff_t top = patches.top; top < patches.top + period; ++top) {
        if (geometry_.is_series ||
            (top / geometry_.grain + static_cast<std::ptrdiff_t>(round)) % 2 == 1)
          add({patches.left, top, patches.right, patches.bottom}, 1, step, period);
      }
      add(gathered.within(image_), tile_.planes.rank,
          kernels::Gather{step.round, step.finds_variance});
    }
    add(wanted_, 1, kernels::FindNoise{});
    add(wanted_, 1, kernels::Protect{});
  }

  const PoolModel& model_;
  const Map& map_;
  Geometry geometry_;
  Box image_, wanted_, held_;
  kernels::Tile<Real> tile_;
  std::vector<std::pair<kernels::Area, kernels::TileStep<Real>>> steps_;
};

}  // namespace

Chunk widest_spatial_surroundings(const Map& map, Chunk range) {
  Sharing coarse;
  coarse.along[0] = coarse_sharing;
  return spatial_surroundings(coarse, map, range);
}

Chunk spatial_surroundings(const Sharing& sharing, const Map& map, Chunk range) {
  const std::ptrdiff_t halo = Geometry::of(map, sharing).halo();
  return pixels_of(map, box_around(map, range).grown(halo, halo));
}

std::size_t tile_bytes(const PoolModel& model, std::size_t value_bytes) {
  const kernels::TilePlanes planes{
      std::min(static_cast<int>(model.rank), kernels::max_mixed_scores)};
  return 3 * tile_width * tile_height * planes.count * value_bytes;
}

std::vector<Box> spatial_tiles(const Map& map, const Box& box) {
  return tiles_of(box, map.lines() == 1 ? tile_width * tile_height : tile_width, tile_height);
}

template <class Real>
void smooth_tile(const PoolModel& model, const Map& map, const Box& tile,
                 const ScoreLines<Real>& read, const ScoreLines<Real>& write,
                 PoolSteps<Real>& steps) {
  TileFilter<Real>(model, map, tile).run(read, write, steps);
}

template void smooth_tile(const PoolModel&, const Map&, const Box&, const ScoreLines<float>&,
                          const ScoreLines<float>&, PoolSteps<float>&);
template void smooth_tile(const PoolModel&, const Map&, const Box&, const ScoreLines<double>&,
                          const ScoreLines<double>&, PoolSteps<double>&);

}  // namespace entrospec

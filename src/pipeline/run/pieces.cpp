#include "pipeline/run/pieces.hpp"

#include "base/fill.hpp"
#include "base/option_checks.hpp"
#include "pipeline/run/model_json.hpp"
#include "pool/apply/spatial.hpp"

namespace entrospec::pipeline {
namespace {

template <class Real>
class PieceSamples final : public io::Samples {
 public:
  PieceSamples(const Piece<Real>& piece, const Options& options)
      : Samples({kernels::sample_type_of<Real>}),
        piece_(piece),
        fill_(fill_spellings<Real>(options.fill)) {}

  std::size_t read(Chunk chunk, void* buffer) const override {
    const std::size_t points = piece_.points;
    if (chunk.first < piece_.first ||
        (chunk.first - piece_.first + chunk.count) * points > piece_.rows.size())
      throw Error("a piece lacks spectra that its result depends on");
    const std::span rows(static_cast<Real*>(buffer), chunk.count * points);
    std::ranges::copy(piece_.rows.subspan((chunk.first - piece_.first) * points, rows.size()),
                      rows.begin());
    mark_fills(rows, fill_);
    return 1;
  }

 private:
  Piece<Real> piece_;
  std::vector<Real> fill_;
};

template <class Real>
io::Region region_of(const Piece<Real>& piece, const Options& options) {
  const std::size_t width = options.map_width > 0 ? options.map_width : piece.spectra;
  return {.shape = {piece.spectra / width, width},
          .points = piece.points,
          .samples = std::make_shared<PieceSamples<Real>>(piece, options)};
}

}  // namespace

Chunk surroundings(const Options& options, std::size_t spectra, std::size_t points, Chunk wanted) {
  const Map map{spectra, options.map_width, points};
  if (options.spatial) wanted = spatial_surroundings(map, wanted);
  if (!despikes_by_neighbours(map, options)) return wanted;
  const std::size_t margin = map.lines() > 1 ? map.columns() : 2;
  const std::size_t first = wanted.first - std::min(wanted.first, margin);
  return {first, std::min(wanted.first + wanted.count + margin, spectra) - first};
}

template <class Real>
std::string fit_pool_model(const Piece<Real>& whole, const Options& options) {
  check_options(options, whole.points);
  const io::Region region = region_of(whole, options);
  std::string text;
  const RegionFilter<Real> filter(region, options, {0, 1}, {}, [&](const auto& fit) {
    PoolModel model = fit({});
    text = nlohmann::json(model).dump();
    return model;
  });
  return text;
}

template <class Real>
std::vector<Outcome> filter_piece(const Piece<Real>& piece, Chunk wanted, const Options& options,
                                  const std::string& pool_model, Real* clean, Real* uncertainty) {
  check_options(options, piece.points);
  if (uncertainty != nullptr) check_uncertainty(options);
  const io::Region region = region_of(piece, options);
  RegionFilter<Real> filter(region, options, wanted, {}, [&](const auto& /*fit*/) {
    PoolModel model = nlohmann::json::parse(pool_model);
    if (!is_consistent(model) || (model.declined.empty() && model.factors.points != piece.points))
      throw Error("the pool model is not one for these spectra");
    return model;
  });
  if (uncertainty != nullptr) filter.find_uncertainty();
  std::vector<Outcome> outcomes(wanted.count);
  filter.run(wanted, [&](int, const Job<Real>& job) {
    const std::size_t row = job.first - wanted.first;
    std::copy_n(job.output, job.count * piece.points, clean + row * piece.points);
    if (uncertainty != nullptr)
      std::copy_n(job.uncertainty, job.count * piece.points, uncertainty + row * piece.points);
    std::copy_n(job.outcomes, job.count, &outcomes[row]);
  });
  return outcomes;
}

std::string noise_model_text(const NoiseModel& model) { return nlohmann::json(model).dump(); }
NoiseModel noise_model_from(const std::string& text) { return nlohmann::json::parse(text); }

template std::string fit_pool_model(const Piece<float>&, const Options&);
template std::string fit_pool_model(const Piece<double>&, const Options&);
template std::vector<Outcome> filter_piece(const Piece<float>&, Chunk, const Options&,
                                           const std::string&, float*, float*);
template std::vector<Outcome> filter_piece(const Piece<double>&, Chunk, const Options&,
                                           const std::string&, double*, double*);

}  // namespace entrospec::pipeline

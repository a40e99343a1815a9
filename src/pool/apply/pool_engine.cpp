// The engine of --pool: it sizes its workers, and runs the passes that come before theirs.
#include "pool/apply/neighbour_passes.hpp"
#include "pool/apply/pool_worker.hpp"
#include "pool/apply/resident_scores.hpp"

namespace entrospec {
namespace {

template <class Real>
class PoolEngine final : public Engine<Real> {
 public:
  PoolEngine(PoolContext<Real> context, Chunk range, const Options& options,
             const Workload& workload)
      : context_(std::move(context)) {
    const Map& map = context_.map;
    const PoolModel& model = context_.model;
    if (model.declined.empty()) context_.tables = make_pool_tables<Real>(model);
    const std::size_t row_bytes = map.points * (workload.input_sample_bytes + 2 * sizeof(Real));
    const bool on_card = pool_workers(map, options, 1).front() >= 0;
    std::size_t chunk = on_card
                            ? pool_block(map.points, true)
                            : std::max<std::size_t>(
                                  workload.preferred_chunk_bytes / (map.points * sizeof(Real)), 16);
    if (options.memory > 0)
      chunk = std::clamp<std::size_t>(options.memory / thread_count(options.threads) / row_bytes, 1,
                                      chunk);
    cards_ = pool_workers(
        map, options,
        std::max({chunk * row_bytes, options.spatial ? tile_bytes(model, sizeof(Real)) : 0,
                  has_guard() ? guard_bytes(model, map, sizeof(Real)) : 0}));
    // Workers share the host's part of the work. A resident map has little, and each chunk is a
    // wait.
    context_.chunk_spectra =
        std::min(chunk, workload.spectra / (map.resident != nullptr ? 1 : cards_.size()) + 16);
    context_.input_sample_bytes = workload.input_sample_bytes;
    for (const int card : cards_)
      workers_.push_back(std::make_unique<PoolWorker<Real>>(context_, card));
    if (!model.declined.empty() || !(options.spatial || has_guard())) return;

    std::vector<PoolSteps<Real>*> steps(workers_.size());
    std::ranges::transform(workers_, steps.begin(), [](auto& own) { return &own->steps(); });
    if (has_guard()) context_.patches = std::make_unique<PatchFile>();
    NeighbourPasses<Real> passes(context_, options, steps,
                                 std::min(context_.chunk_spectra, pool_block(map.points, on_card)));
    if (!keeps_scores_on_card(steps)) {
      context_.scores = passes.run(range, context_.keeps_variances, context_.patches.get());
      return;
    }
    const auto smoothed = options.spatial ? passes.run(range, true, nullptr) : nullptr;
    context_.scores = std::make_unique<ResidentScores<Real>>(context_, options, steps,
                                                             smoothed.get(), *context_.patches);
  }

  [[nodiscard]] Backend backend() const override {
    return cards_.front() < 0 ? Backend::cpu : Backend::cuda;
  }
  [[nodiscard]] std::string description() const override {
    return describe_workers(cards_) + context_.map.placement.remark();
  }
  [[nodiscard]] std::size_t chunk_spectra() const override { return context_.chunk_spectra; }
  [[nodiscard]] int worker_count() const override { return static_cast<int>(workers_.size()); }
  [[nodiscard]] bool needs_input() const override { return !context_.cleaner.all_sound; }
  Worker<Real>& worker(int index) override { return *workers_[index]; }

 private:
  /// Spectra that fill no whole lines are not known to be neighbours.
  [[nodiscard]] bool has_guard() const {
    return context_.model.pixels.has_guard && context_.map.spectra % context_.map.columns() == 0;
  }

  /// Otherwise they go through the host, which then runs the guard.
  [[nodiscard]] bool keeps_scores_on_card(const std::vector<PoolSteps<Real>*>& steps) const {
    return is_cleaned_on_card(context_.map, context_.cleaner) && has_guard() &&
           has_room_for_whole_scores(context_.model) &&
           steps.front()->resident()->has_room(
               ResidentScores<Real>::most_bytes(context_, steps.size()));
  }

  PoolContext<Real> context_;
  std::vector<int> cards_;
  std::vector<std::unique_ptr<PoolWorker<Real>>> workers_;
};

}  // namespace

template <class Real>
std::unique_ptr<Engine<Real>> make_pool_engine(PoolModel model, const NoiseModel& noise,
                                               const Map& map, Chunk range, const Options& options,
                                               const Tables<Real>& tables, const Workload& workload,
                                               bool keeps_variances) {
  Cleaner cleaner = model.declined.empty() ? Cleaner{map.points,           options.despike,
                                                     model.factors.offset, model.pixels.precision,
                                                     noise.shared_heights, model.pixels.no_count}
                                           : cleaner_for(map, options);
  Options own = options;
  own.joined_points.clear();
  const auto make_plain_engine = [&tables, own, noise] {
    const Workload few{256, sizeof(Real), 1};
    return whole_engine<Real>(make_engine(Backend::cpu, tables, few), tables.constants.points, own,
                              noise, few);
  };
  return std::make_unique<PoolEngine<Real>>(
      PoolContext<Real>{
          {std::move(model), map, std::move(cleaner)}, tables, make_plain_engine, keeps_variances},
      range, options, workload);
}

template std::unique_ptr<Engine<float>> make_pool_engine(PoolModel, const NoiseModel&, const Map&,
                                                         Chunk, const Options&,
                                                         const Tables<float>&, const Workload&,
                                                         bool);
template std::unique_ptr<Engine<double>> make_pool_engine(PoolModel, const NoiseModel&, const Map&,
                                                          Chunk, const Options&,
                                                          const Tables<double>&, const Workload&,
                                                          bool);

}  // namespace entrospec

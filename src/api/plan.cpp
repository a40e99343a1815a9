#include "api/plan.hpp"

#include <algorithm>
#include <mutex>

#include "api/resident.hpp"
#include "base/chunks.hpp"
#include "base/fill.hpp"
#include "base/option_checks.hpp"
#include "base/page_toucher.hpp"
#include "filter/batch.hpp"

namespace entrospec::api {
namespace {

template <class Real>
bool overlap(std::span<const Real> a, std::span<const Real> b) {
  const std::less<const Real*> before;
  return before(a.data(), b.data() + b.size()) && before(b.data(), a.data() + a.size());
}

template <class Real>
void check_errors(const Options& options, std::span<const Real> noisy, std::span<Real> clean,
                  std::span<Real> uncertainty) {
  check_uncertainty(options);
  if (overlap<Real>(uncertainty, noisy) || overlap<Real>(uncertainty, clean)) {
    throw Error("the uncertainty overlaps the input or the output; it needs an array of its own");
  }
}

}  // namespace

template <class Real>
struct Plan<Real>::State {
  Options options;
  Tables<Real> tables;
  /// Of the last run.
  std::optional<Backend> backend{};
  std::string description{};
  std::mutex turn{};
  // Made when first used, and sized for the largest batch so far.
  std::shared_ptr<Engine<Real>> host_engine{};
  std::size_t sized_for = 0;
  bool wanted_card = false;
  std::ptrdiff_t devices_at_start = 0;
  std::unique_ptr<ResidentEngine<Real>> resident_engine{};

  std::vector<Real> fill = fill_spellings<Real>(options.fill);

  [[nodiscard]] RowReader<Real> sample_of(std::span<const Real> noisy) const {
    return [this, noisy](const std::vector<Chunk>& rows, Real* values) {
      const std::size_t length = tables.constants.points;
      Real* end = values;
      for (const Chunk& row : rows)
        end = std::copy_n(&noisy[row.first * length], row.count * length, end);
      mark_fills<Real>({values, end}, fill);
    };
  }

  /// It falls when a card is lost, and in a forked child. An engine on the CPU looks at no card.
  [[nodiscard]] std::ptrdiff_t usable_devices() const {
    if (host_engine->backend() == Backend::cpu) return 0;
    return std::ranges::count_if(list_devices(), &Device::usable);
  }

  std::shared_ptr<Engine<Real>> engine_for(std::size_t spectra) {
    const Workload workload{spectra, sizeof(Real), options.threads, options.memory};
    const bool on_card = wants_card(options.backend, work_of(tables, workload)).takes_cards;
    if (!host_engine || spectra / 2 > sized_for || wanted_card != on_card ||
        usable_devices() != devices_at_start) {
      host_engine.reset();
      host_engine = make_engine(options.backend, tables, workload);
      sized_for = spectra;
      wanted_card = on_card;
      devices_at_start = usable_devices();
    }
    return host_engine;
  }
};

template <class Real>
Plan<Real>::Plan(std::size_t points, const Options& options)
    : state_(new State{options, make_tables<Real>(points, options)}) {
  if (options.backend == Backend::cuda) resolve_backend(options.backend);
}

template <class Real>
Plan<Real>::~Plan() = default;

template <class Real>
NoiseModel Plan<Real>::noise_model(std::span<const Real> noisy) const {
  return fit_noise(state_->options, state_->tables, whole_spectra(noisy.size(), points()),
                   state_->sample_of(noisy))
      .model;
}

template <class Real>
void Plan<Real>::run_into(Outcome* outcomes, std::span<const Real> noisy, Real* output,
                          Real* uncertainty, const std::function<void(std::size_t)>& watcher) {
  const std::span clean(output, noisy.size());
  if (uncertainty != nullptr)
    check_errors(state_->options, noisy, clean, {uncertainty, noisy.size()});
  if (noisy.data() != clean.data() && overlap<Real>(noisy, clean)) {
    throw Error("the input and the output overlap; they must be the same array, or apart");
  }
  const std::size_t length = points();
  const std::size_t spectra = whole_spectra(noisy.size(), length);
  if (spectra == 0) return;
  const std::scoped_lock lock(state_->turn);
  const Options& options = state_->options;
  if (!state_->fill.empty()) {
    if (noisy.data() != clean.data()) std::copy(noisy.begin(), noisy.end(), clean.begin());
    mark_fills(clean, state_->fill);
    noisy = clean;
  }
  Map map{spectra, options.map_width, length, std::is_same_v<Real, float>};
  // A pixel's neighbours must still be there when its turn comes.
  std::vector<Real> copy;
  if (noisy.data() == clean.data() && despikes_by_neighbours(map, options))
    noisy = copy = {noisy.begin(), noisy.end()};
  const auto first_of = [=, &watcher](Chunk chunk) {
    if (watcher) watcher(0);
    return &noisy[chunk.first * length];
  };
  map.reading(
      [=](Chunk chunk, auto* rows) { std::copy_n(first_of(chunk), chunk.count * length, rows); });
  map.in_memory = first_of;
  // Much of the set-up has work for only one thread.
  std::optional<PageToucher> toucher;
  if (noisy.data() != clean.data()) {
    const std::span errors(uncertainty, uncertainty != nullptr ? clean.size() : 0);
    toucher.emplace(std::vector{std::as_writable_bytes(clean), std::as_writable_bytes(errors)},
                    thread_count(options.threads) - 1);
  }
  const Setup<Real> setup =
      set_up<Real>(options, state_->tables,
                   {map,
                    state_->sample_of(noisy),
                    {0, spectra},
                    {spectra, sizeof(Real), options.threads, options.memory}},
                   [&](const Workload& /*workload*/) { return state_->engine_for(spectra); });
  toucher.reset();
  state_->backend = setup.engine->backend();
  state_->description = setup.engine->description();
  run_batch_into(outcomes, *setup.engine, setup.noise, length, noisy, clean, uncertainty, watcher);
}

template <class Real>
void Plan<Real>::denoise_on_device(const DeviceSpectra<Real>& spectra) {
  const Options& options = state_->options;
  if (options.backend == Backend::cpu) {
    throw OptionError("spectra on a device conflict with --backend cpu");
  }
  if (spectra.uncertainty != nullptr) check_uncertainty(options);
  if (spectra.count == 0) return;
  std::unique_lock lock(state_->turn);
  require_cuda_module();  // The plan may be a forked parent's.
  auto& engine = state_->resident_engine;
  if (!engine) engine = make_resident_engine(state_->tables);
  const Map shape{spectra.count, options.map_width, points()};
  const bool finds_spikes =
      options.despike && (options.pool || despikes_by_neighbours(shape, options));
  if (!finds_spikes && filter_resident(*engine, options, state_->tables, state_->fill, spectra))
    return;
  // Such spikes are looked for on the host, and derivatives and picked settings are finished there.
  lock.unlock();
  std::vector<Real> values(spectra.count * points());
  std::vector<Real> errors(spectra.uncertainty != nullptr ? values.size() : 0);
  static_cast<void>(engine->card_of(spectra));
  engine->download(spectra, {{0, spectra.count}}, values.data());
  const std::vector<Outcome> outcomes =
      run(values, values.data(), errors.empty() ? nullptr : errors.data());
  upload_to(*engine, spectra, values, spectra.clean);
  upload_to(*engine, spectra, errors, spectra.uncertainty);
  upload_to(*engine, spectra, outcomes, spectra.outcomes);
}

template <class Real>
std::size_t Plan<Real>::points() const {
  return state_->tables.constants.points;
}

template <class Real>
Backend Plan<Real>::backend() const {
  const std::scoped_lock lock(state_->turn);
  return state_->backend ? *state_->backend : resolve_backend(state_->options.backend);
}

template <class Real>
std::string Plan<Real>::description() const {
  const std::scoped_lock lock(state_->turn);
  if (state_->backend) return state_->description;
  const Options& options = state_->options;
  const Placement placement = place_run(
      options.backend, {.kind = options.pool ? Work::Kind::pooled : Work::Kind::searched}, 0);
  const std::vector<int> cores(thread_count(options.threads), -1);
  return describe_workers(placement.cards.empty() ? cores : placement.cards) + placement.remark();
}

template class Plan<float>;
template class Plan<double>;

}  // namespace entrospec::api

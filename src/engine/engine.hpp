// What a back end offers to plans and to the file pipeline.
#pragma once

#include <cstddef>
#include <memory>
#include <string>

#include "base/chunks.hpp"
#include "base/rows.hpp"
#include "core/samples.hpp"
#include "entrospec/device.hpp"
#include "entrospec/error.hpp"
#include "noise/noise_tables.hpp"

namespace entrospec {

/// What --pool knows of each pixel of a job.
struct PooledScores {
  enum class Source : std::uint8_t {
    model,
    patched,  ///< The guard added to what its scores give.
    alone,    ///< It was not pooled.
  };
  /// One for each pixel; none where nothing was pooled.
  std::vector<Source> sources{};
  /// pixels x rank: each score's estimate, and the variance of its error.
  std::vector<double> estimates{}, variances{};
};

/// One chunk of spectra in host memory. kernels::spectrum_start explains the strides.
template <class Real>
struct Job {
  const void* input = nullptr;
  kernels::Encoding encoding{};
  std::size_t input_stride = 1;
  Real* output = nullptr;
  std::size_t output_stride = 1;
  Outcome* outcomes = nullptr;
  std::size_t count = 0, points = 0;
  /// The index of the first spectrum in its data set.
  std::size_t first = 0;
  const NoiseTables<Real>* noise = nullptr;
  /// Where it is wanted: room for the standard error of each output value, as rows.
  Real* uncertainty = nullptr;
  /// Where it is wanted: an empty one, for --pool to fill.
  PooledScores* scores = nullptr;

  /// Whether the input needs no conversion. Only then, and with equal strides, may it be the
  /// output.
  [[nodiscard]] bool input_is_native() const { return encoding.is_native<Real>(); }
  [[nodiscard]] Chunk chunk() const { return {first, count}; }
  [[nodiscard]] Rows<Real> output_rows() const {
    assert(output_stride == 1);
    return {output, count, points};
  }
  /// It has no rows where none is wanted.
  [[nodiscard]] Rows<Real> uncertainty_rows() const {
    return {uncertainty, uncertainty != nullptr ? count : 0, points};
  }

  /// From rows to rows, which may be the same.
  static Job on(Rows<const Real> noisy, Real* clean, Outcome* outcomes,
                const NoiseTables<Real>* noise, Real* uncertainty = nullptr) {
    return {noisy.data,  {kernels::sample_type_of<Real>},
            1,           clean,
            1,           outcomes,
            noisy.count, noisy.points,
            0,           noise,
            uncertainty};
  }
  /// Of such a job: these of its spectra, counted from its first.
  [[nodiscard]] Job part(Chunk rows) const {
    assert(input_is_native() && input_stride == 1 && rows.first + rows.count <= count);
    Job own = on({static_cast<const Real*>(input) + rows.first * points, rows.count, points},
                 output_rows()[rows.first].data(), outcomes + rows.first, noise,
                 uncertainty != nullptr ? uncertainty + rows.first * points : nullptr);
    own.first = first + rows.first;
    return own;
  }
};

/// Belongs to one thread. The workers of an engine run side by side.
template <class Real>
class Worker {
 public:
  virtual ~Worker() = default;
  /// Buffers for a whole chunk. A job may use other memory, at the cost of a copy on a GPU.
  virtual void* input_buffer() = 0;
  virtual Real* output_buffer() = 0;
  /// Returns when the output is whole.
  virtual void run(const Job<Real>& job) = 0;
};

struct Workload {
  /// How many spectra there are, or 0 if that is not known.
  std::size_t spectra = 0;
  std::size_t input_sample_bytes = 0;
  int threads = 0;
  std::size_t memory = 0;
  /// For the CPU: smaller chunks stay in the cache, larger ones need fewer reads of a BSQ file.
  std::size_t preferred_chunk_bytes = std::size_t{8} << 20;
  /// Of the whole run, where this is a part of it.
  std::size_t whole_spectra = spectra;
};

template <class Real>
class Engine {
 public:
  virtual ~Engine() = default;
  [[nodiscard]] virtual Backend backend() const = 0;
  [[nodiscard]] virtual std::string description() const = 0;
  /// The most spectra that a job may have.
  [[nodiscard]] virtual std::size_t chunk_spectra() const = 0;
  [[nodiscard]] virtual int worker_count() const = 0;
  virtual Worker<Real>& worker(int index) = 0;
  /// False where the workers read for themselves what they need, and ignore a job's input.
  [[nodiscard]] virtual bool needs_input() const { return true; }
};

/// The cards that a run may take, and why it does not take the others.
struct Placement {
  /// None for the CPU.
  std::vector<int> cards{};
  std::vector<std::string> dropped{};
  /// Why `auto` looked for cards, or did not.
  std::string reason{};

  /// Follows the back end's name in summaries and records.
  [[nodiscard]] std::string remark() const {
    std::string text;
    for (const std::string& fault : dropped) text += (text.empty() ? ", without " : "; ") + fault;
    return text.empty() && !reason.empty() ? ", since " + reason : text;
  }
};

/// Filters spectra that are already on a card.
template <class Real>
class ResidentEngine {
 public:
  virtual ~ResidentEngine() = default;
  /// In one copy, however many the `rows` are. Threads may share it.
  virtual void download(const DeviceSpectra<Real>& spectra, const std::vector<Chunk>& rows,
                        Real* host) = 0;
  /// Returns when the copy is there.
  virtual void upload(const DeviceSpectra<Real>& spectra, const void* host, std::size_t bytes,
                      void* resident) = 0;
  /// Queues a copy of the input to the output, with NaN for each fill value.
  virtual void mark_fills(const DeviceSpectra<Real>& spectra, const std::vector<Real>& fill) = 0;
  /// Throws unless all the arrays are on one card.
  virtual int card_of(const DeviceSpectra<Real>& spectra) = 0;
  virtual void enqueue(const DeviceSpectra<Real>& spectra, const NoiseTables<Real>& noise) = 0;
};

}  // namespace entrospec

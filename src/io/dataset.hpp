// What a file holds, whatever its format.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "base/chunks.hpp"
#include "base/file.hpp"
#include "core/samples.hpp"
#include "entrospec/error.hpp"
#include "io/acquisition.hpp"
#include "io/text.hpp"

namespace entrospec::io {

using kernels::Encoding;
using kernels::SampleType;

/// formats.hpp lists them. The default is a table.
enum class Format : std::uint8_t;
enum class Interleave : std::uint8_t { bip, bil, bsq };

constexpr auto names_of(Interleave /*unused*/) { return std::array{"bip", "bil", "bsq"}; }

/// The values of a region. Threads may read at once.
class Samples {
 public:
  explicit Samples(const Encoding& encoding) : encoding_(encoding) {}
  virtual ~Samples() = default;
  [[nodiscard]] const Encoding& encoding() const { return encoding_; }
  /// Copies the spectra as they are stored, and returns their stride (kernels::spectrum_start).
  virtual std::size_t read(Chunk chunk, void* buffer) const = 0;
  /// For long work that reads nothing more. It throws if the run is to stop.
  virtual void check_in() const {}
  /// A hint that this chunk is needed soon.
  virtual void prefetch(Chunk /*chunk*/) const {}
  /// Puts the spectra into a file as rows, without reading them. False if it has no such way.
  [[nodiscard]] virtual bool copy_to(Chunk /*chunk*/, const File& /*file*/,
                                     std::uint64_t /*offset*/) const {
    return false;
  }

 private:
  Encoding encoding_;
};

struct Axis {
  /// Empty where the file has none.
  std::vector<double> values{};
  std::string name{}, unit{};
  /// Why the values cannot be filtered along, with the place in the file; empty if they can.
  std::string fault{};
  /// Where the points are quantities, and not places on an axis: what each is.
  std::vector<std::string> names{};
};

/// A place in a decoded text. It is packed, since a text may have one for every two bytes.
struct [[gnu::packed]] Span {
  std::uint32_t begin = 0;
  std::uint16_t size = 0;
};

using HeaderKeys = std::vector<std::pair<std::string, std::string>>;

/// Where on the sample: x and y.
using Position = std::array<double, 2>;

/// How a region was measured, as far as the file says.
struct Conditions {
  std::string sample{};
  /// The same for all steps of a series, such as "C 1s". If it is empty, the name serves.
  std::string line{};
  /// Which step this is, such as "Etch time 30 s".
  std::string step{};
  std::optional<double> emission_angle{};
  std::optional<Position> position{};
  /// The photons' energy in eV.
  std::optional<double> excitation{};
  Acquisition acquisition{};
};

/// One dimension of an array, as its file has it.
struct Dimension {
  std::size_t size;
  /// Among a region's values, counted spectrum by spectrum.
  std::size_t stride;
  Axis axis{};
};

/// The angle of incidence where a file does not give it.
inline constexpr double unstated_incidence = 0;

/// Spectra that share an axis.
struct Region {
  std::string name{};
  /// --select takes these too.
  std::vector<std::string> aliases{};
  /// Without the spectral dimension: empty for one spectrum, lines and samples for a map.
  std::vector<std::size_t> shape{};
  std::size_t points = 0;
  Axis axis{};
  /// The index of its first point in the file, where --range has left others out.
  std::size_t first_point = 0;
  std::string quantity{};
  /// One for each spectrum, or none.
  std::vector<std::string> labels{};
  /// The spectra that are angles in degrees, and may wrap around.
  std::vector<std::size_t> phases{};
  /// In ellipsometry, each spectrum's angle of incidence in degrees.
  std::vector<double> incidence{};
  Conditions conditions{};
  /// One for each size of `shape`, or none: where the lines and the samples are, or the times or
  /// depths of a series. One that is not known has no values.
  std::vector<Axis> coordinates{};
  /// The times of a profile's cycles, where the file keeps those apart from its spectra. Unlike the
  /// coordinates, they come last in a table, so that its other columns keep their places.
  Axis cycle_times{};
  /// Where the file has a region for each spectrum, and these were joined: their numbers.
  std::vector<std::size_t> parts{};
  /// That of each, where they were not all counted alike; else none.
  std::vector<Acquisition> acquisitions{};
  /// Of a derivative: what goes before and after the name of a quantity.
  std::pair<std::string, std::string> derivation{};

  /// The keys that carry over to an output of the same format.
  Format format{};
  HeaderKeys header{};
  Interleave interleave = Interleave::bip;
  /// From a reader of arrays to `choose_spectral_dimension`, in the file's order; or none, where
  /// that is the region's.
  std::vector<Dimension> dimensions{};

  std::shared_ptr<const Samples> samples{};
  /// The standard deviation that the file states for each value, if it does.
  std::shared_ptr<const Samples> errors{};
  /// Of a pseudo-dielectric function: the Psi and Delta that it stems from.
  std::shared_ptr<const std::array<Region, 2>> angles{};
  /// Where each value stands, while a text is parsed. TextLayout::spans then takes them over.
  std::vector<Span> spans{};

  [[nodiscard]] std::size_t spectra() const {
    std::size_t count = 1;
    for (const std::size_t size : shape) count *= size;
    return count;
  }
  /// Where the file says no more of the signal, the name of its quantity does.
  [[nodiscard]] Acquisition acquisition_of(std::size_t spectrum) const {
    Acquisition own = acquisitions.empty() ? conditions.acquisition : acquisitions[spectrum];
    if (own.signal == Signal::unknown)
      own.signal = signal_named(quantity.empty() && labels.size() == 1 ? labels.front() : quantity);
    return own;
  }
  /// For whatever gathers spectra into a region. It takes each in turn, from the first.
  void add_acquisition(std::size_t spectrum, const Acquisition& own) {
    if (acquisitions.empty() && own == conditions.acquisition) return;
    acquisitions.resize(spectrum, conditions.acquisition);
    acquisitions.push_back(own);
  }
  [[nodiscard]] bool has_cycle_times() const {
    return !shape.empty() && cycle_times.values.size() == shape.back();
  }
  /// Spectra in a line of the image.
  [[nodiscard]] std::size_t width() const { return shape.empty() ? 1 : shape.back(); }
};

/// `bare` layouts have no axis.
enum class TableLayout : std::uint8_t { automatic, columns, rows, bare_columns, bare_rows };
enum class Decimal : std::uint8_t { automatic, point, comma };

constexpr auto names_of(TableLayout /*unused*/) {
  return std::array{"auto", "columns", "rows", "bare-columns", "bare-rows"};
}
constexpr auto names_of(Decimal /*unused*/) { return std::array{"auto", "point", "comma"}; }

struct TextOptions {
  /// They settle what a table leaves ambiguous.
  TableLayout layout = TableLayout::automatic;
  Decimal decimal = Decimal::automatic;
  /// That may read it; 0 for all.
  int threads = 0;
  /// The axis, and then the spectra: by title, or by number from 1.
  std::vector<std::string> columns{};
};

/// What it takes to write a text file back in its own layout, with new values.
struct TextLayout {
  struct Edit {
    Span span;
    std::string text;
  };
  /// Where a line that says what was done goes, and the text around it.
  struct CommentPlace {
    std::uint32_t position;
    std::string before, after;
    /// A longer comment takes several lines; 0 for no limit.
    std::size_t width = 0;
    /// Where the file states how many comment lines there are, if it does.
    Span count{};
  };
  /// Where the file names what a region's values are, which a derivative is not.
  struct QuantityName {
    Span span;
    std::size_t region;
    /// Where the name cannot be derived, this replaces it.
    const char* other = nullptr;
  };
  /// The values of a region once more, in another unit.
  struct Mirror {
    std::size_t region;
    std::vector<Span> spans;
    std::vector<double> factors;
  };
  /// A stated minimum and maximum, of the values first, first + stride, ... of a region.
  struct Extremes {
    Span low, high;
    std::size_t region, first, stride, count;
  };

  Text text;
  TextOptions options{};
  /// Where the files are that the text names, and those that it does name.
  Path folder{};
  std::vector<Path> named_files{};
  /// For the user.
  std::vector<std::string> notes{};
  bool decimal_comma = false;
  /// Of a table.
  char delimiter = '\t';
  /// False where the values are not plain numbers in the text.
  bool is_writable = true;
  bool states_errors = false;
  /// It is a log of scans of any kind, so one that cannot be filtered need not stop the others.
  bool is_scan_log = false;
  /// The most characters that a value may take; 0 for any.
  std::size_t value_width = 0;
  /// For each region, what its numbers in the text are multiplied by; empty for 1.
  std::vector<double> factors{};
  /// For each region, where each of its values stands.
  std::vector<std::vector<Span>> spans{};
  /// Made in every copy.
  std::vector<Edit> formula_escapes{};
  /// Made where values have changed.
  std::vector<Edit> edits{};
  std::vector<CommentPlace> comments{};
  std::vector<Extremes> extremes{};
  std::vector<QuantityName> quantity_names{};
  std::vector<Mirror> mirrors{};

  [[nodiscard]] std::uint32_t position_of(std::string_view piece) const {
    return static_cast<std::uint32_t>(piece.data() - text.content.data());
  }
  [[nodiscard]] Span span_of(std::string_view piece) const {
    if (piece.size() > UINT16_MAX) throw Error("a value has over 65535 characters");
    return {position_of(piece), static_cast<std::uint16_t>(piece.size())};
  }
};

struct Dataset {
  Format format{};
  /// What the user would name, and then any that hold its data.
  std::vector<Path> files{};
  std::vector<Region> regions{};
  /// Null unless it is a text that can be written back.
  std::shared_ptr<const TextLayout> layout{};
  /// For the user.
  std::vector<std::string> notes{};
};

}  // namespace entrospec::io

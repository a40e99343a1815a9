// Carries the C++ types across the C interface. No part of the API. All of it is compiled into the
// caller, so the library never sees the layout of a type here.
#pragma once

#include <algorithm>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <new>
#include <span>
#include <string>
#include <tuple>
#include <type_traits>
#include <vector>

#include "entrospec/detail/fields.hpp"
#include "entrospec/detail/names.hpp"
#include "entrospec/entrospec.h"
#include "entrospec/error.hpp"

namespace entrospec::c_wrapping {

inline void check(entrospec_status status) {
  if (status == ENTROSPEC_OK) return;
  if (status == ENTROSPEC_OUT_OF_MEMORY) throw std::bad_alloc();
  if (status == ENTROSPEC_OPTION_ERROR) throw OptionError(entrospec_last_error());
  throw Error(entrospec_last_error());
}

inline void check_room(std::size_t values, const char* what, std::size_t room) {
  if (room == values) return;
  throw Error("the input has " + std::to_string(values) + " values, but the " + what +
              " has room for " + std::to_string(room));
}

struct Free {
  void operator()(entrospec_options* options) const { entrospec_options_free(options); }
  void operator()(entrospec_plan* plan) const { entrospec_plan_free(plan); }
  void operator()(entrospec_noise_model* model) const { entrospec_noise_model_free(model); }
  void operator()(entrospec_table* table) const { entrospec_table_free(table); }
};

template <class Object>
using Handle = std::unique_ptr<Object, Free>;

/// Calls a function whose last parameter takes a new handle.
template <class... Parameters>
auto make(entrospec_status (*function)(Parameters...), auto... arguments) {
  using Place = std::tuple_element_t<sizeof...(arguments), std::tuple<Parameters...>>;
  std::remove_pointer_t<Place> made = nullptr;
  check(function(arguments..., &made));
  return Handle<std::remove_pointer_t<decltype(made)>>(made);
}

/// Calls a function whose last three parameters take a text.
std::string text_from(auto function, auto... arguments) {
  std::string text;
  std::size_t length = 255;
  do {
    text.resize(length + 1);
    check(function(arguments..., text.data(), text.size(), &length));
  } while (length >= text.size());
  text.resize(length);
  return text;
}

template <class Real>
struct Calls;

template <>
struct Calls<float> {
  static constexpr auto create = entrospec_plan_create_float;
  static constexpr auto denoise = entrospec_denoise_watched_float;
  static constexpr auto denoise_on_device = entrospec_denoise_on_device_float;
  static constexpr auto fit_noise = entrospec_noise_model_fit_float;
};

template <>
struct Calls<double> {
  static constexpr auto create = entrospec_plan_create_double;
  static constexpr auto denoise = entrospec_denoise_watched_double;
  static constexpr auto denoise_on_device = entrospec_denoise_on_device_double;
  static constexpr auto fit_noise = entrospec_noise_model_fit_double;
};

/// Stops the work when a watcher throws, and keeps the exception for the caller's thread.
class Relay {
 public:
  explicit Relay(const std::function<void(std::size_t)>& watcher) : watcher_(watcher) {}

  static int hear(std::size_t more, void* context) {
    Relay& relay = *static_cast<Relay*>(context);
    try {
      relay.watcher_(more);
      return 0;
    } catch (...) {
      const std::scoped_lock lock(relay.turn_);
      if (!relay.thrown_) relay.thrown_ = std::current_exception();
      return 1;
    }
  }

  void rethrow() const {
    if (thrown_) std::rethrow_exception(thrown_);
  }

 private:
  const std::function<void(std::size_t)>& watcher_;
  std::mutex turn_;
  std::exception_ptr thrown_;
};

template <class Field>
inline constexpr bool is_list = std::is_same_v<Field, std::vector<double>>;

inline Handle<entrospec_noise_model> to_handle(const NoiseModel& model) {
  auto handle = make(entrospec_noise_model_create);
  Fields<NoiseModel>::of(model, [&]<class Field>(const char* name, const Field& field) {
    if constexpr (is_list<Field>) {
      check(entrospec_noise_model_set(handle.get(), name, field.data(), field.size()));
    } else {
      const auto value = static_cast<double>(field);
      check(entrospec_noise_model_set(handle.get(), name, &value, 1));
    }
  });
  for (const NoiseModel& section : model.sections)
    check(entrospec_noise_model_add_section(handle.get(), to_handle(section).get()));
  return handle;
}

inline NoiseModel from_handle(const entrospec_noise_model* handle) {
  NoiseModel model;
  Fields<NoiseModel>::of(model, [&]<class Field>(const char* name, Field& field) {
    std::size_t count = 0;
    check(entrospec_noise_model_get(handle, name, nullptr, 0, &count));
    std::vector<double> values(count);
    check(entrospec_noise_model_get(handle, name, values.data(), count, &count));
    if constexpr (is_list<Field>) {
      field = std::move(values);
    } else {
      field = static_cast<Field>(values.at(0));
    }
  });
  for (std::size_t i = 0; i < entrospec_noise_model_sections(handle); ++i)
    model.sections.push_back(from_handle(make(entrospec_noise_model_get_section, handle, i).get()));
  return model;
}

inline Handle<entrospec_options> to_handle(const Options& options) {
  // A field that is added to Options and not here is a fault that the compiler finds.
  const auto& [method, order, floor, ends, polarity, gaussian, deconvolve, derivative,
               hermite_order, despike, axis, energy_constant, noise_correlation, measure_noise,
               pool, spatial, map_width, backend, threads, memory, noise, noise_level, noise_model,
               fill, local, joined_points, full_search] = options;
  auto handle = make(entrospec_options_create);
  const auto set_list = [&](const char* name, std::span<const double> values) {
    check(entrospec_options_set_numbers(handle.get(), name, values.data(), values.size()));
  };
  const auto set_text = [&](const char* name, const char* text) {
    check(entrospec_options_set(handle.get(), name, text));
  };
  const auto set = [&](const char* name, auto number) {
    const auto value = static_cast<double>(number);
    set_list(name, {&value, 1});
  };
  set_text("method", name_of(method));
  if (order) set("order", *order);
  if (floor) set("floor", *floor);
  set_text("ends", name_of(ends));
  set_text("polarity", name_of(polarity));
  if (gaussian) set("gaussian", *gaussian);
  set("deconvolve", deconvolve);
  set("derivative", derivative);
  if (hermite_order) set("hermite-order", *hermite_order);
  set("despike", despike);
  set_list("axis", axis);
  set("energy-constant", energy_constant);
  if (noise_correlation) set("noise-correlation", *noise_correlation);
  set("measure-noise", measure_noise);
  set("pool", pool);
  set("spatial", spatial);
  set("map-width", map_width);
  set_text("backend", name_of(backend));
  set("threads", threads);
  // The option has a limit, and SIZE_MAX is a usual way to say that there is none.
  if (memory > 0) set("memory", (std::min)(static_cast<double>(memory), 0x1p59));
  if (noise == Noise::given) {
    set_list("noise", noise_level);
  } else if (noise_level.empty()) {
    set_text("noise", noise == Noise::counts ? "counts" : "auto");
  } else {
    throw OptionError("noise_level needs Noise::given");
  }
  if (noise_model)
    check(entrospec_options_set_noise_model(handle.get(), to_handle(*noise_model).get()));
  set_list("fill", fill);
  set_text("local", name_of(local));
  set_list("joined-points", std::vector<double>(joined_points.begin(), joined_points.end()));
  set("full-search", full_search);
  return handle;
}

template <class Row>
std::vector<Row> rows_of(const entrospec_table* table) {
  std::vector<Row> rows(entrospec_table_rows(table));
  if (rows.empty()) return rows;
  // Each column is fetched when the first row asks for it.
  std::vector<std::vector<double>> columns;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    std::size_t column = 0;
    Fields<Row>::of(rows[i], [&]<class Field>(const char* name, Field& field) {
      if constexpr (std::is_same_v<Field, std::string>) {
        field = text_from(entrospec_table_text, table, name, i);
      } else {
        if (i == 0)
          check(entrospec_table_numbers(table, name, columns.emplace_back(rows.size()).data(),
                                        rows.size()));
        field = static_cast<Field>(columns[column++][i]);
      }
    });
  }
  return rows;
}

/// Records are written straight into a caller's outcomes. A copy would slow the fast path by a
/// third.
static_assert(sizeof(Outcome) == ENTROSPEC_RECORD_BYTES && std::is_trivially_copyable_v<Outcome>);

inline std::vector<double> evaluate(decltype(&entrospec_evaluate_at) function,
                                    std::span<const double> rows, std::span<const double> axis,
                                    std::span<const double> places) {
  std::vector<double> values(axis.empty() ? 0 : rows.size() / axis.size() * places.size());
  check(function(rows.data(), rows.size(), axis.data(), axis.size(), places.data(), places.size(),
                 values.data()));
  return values;
}

}  // namespace entrospec::c_wrapping

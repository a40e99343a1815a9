#include "cli/flags.hpp"

#include <fmt/core.h>

#include <cmath>

#include "io/region_values.hpp"

namespace entrospec::cli {
namespace {

[[noreturn]] void refuse(std::string_view name, std::string_view wanted, std::string_view text) {
  throw OptionError(fmt::format("{} must be {}, not {}", name, wanted, io::excerpt(text)));
}

template <class Number>
Number number_for(std::string_view name, std::string_view text, std::string_view words = "") {
  constexpr bool whole = std::is_integral_v<Number>;
  const auto value = io::parse_number(text, false);
  if (!value || !std::isfinite(*value) ||
      (whole && (*value != std::floor(*value) || std::abs(*value) > 2e9))) {
    refuse(name, fmt::format("{}a {}number", words, whole ? "whole " : ""), text);
  }
  return static_cast<Number>(*value);
}

template <class Number>
CLI::Option* add_number(CLI::App& command, const char* name, const char* values, const char* help,
                        Number& value) {
  return add_parsed(command, name, values, help, [name, &value](const std::string& text) {
    value = number_for<Number>(name, text);
  });
}

template <class Number>
CLI::Option* add_number(CLI::App& command, const char* name, const char* values, const char* help,
                        std::optional<Number>& value) {
  return add_parsed(command, name, values, help, [name, &value](const std::string& text) {
    if (text != "auto") value = number_for<Number>(name, text, "auto or ");
  });
}

std::size_t parse_memory(const std::string& text) {
  const std::string lower = io::lower_case(text);
  const std::size_t unit_start = std::min(lower.find_first_of("kmgtb"), lower.size());
  const std::string unit = lower.substr(unit_start);
  const auto number = io::parse_number(lower.substr(0, unit_start), false);
  for (int power = 0; number && power <= 4; ++power) {
    const std::string letter = power == 0 ? "" : std::string(1, "kmgt"[power - 1]);
    const double bytes = *number * std::pow(1024, power);
    if ((unit == letter || unit == letter + "b" || unit == letter + "ib") && bytes >= 1 &&
        bytes < 0x1p60) {
      return static_cast<std::size_t>(bytes);
    }
  }
  refuse("--memory", "a size such as 512M or 2G", text);
}

/// Puts the flags that `add` makes under one heading of the help.
template <class Add>
void in_group(CLI::App& command, const char* heading, Add add) {
  command.option_defaults()->group(heading);
  add();
  command.option_defaults()->group("Options");
}

}  // namespace

CLI::Option* add_parsed(CLI::App& command, const std::string& name, const std::string& values,
                        const std::string& help,
                        const std::function<void(const std::string&)>& parse) {
  return command.add_option_function<std::string>(name, parse, help)->type_name(values);
}

std::vector<std::size_t> parse_shape(const std::string& text) {
  std::vector<std::size_t> shape;
  for (const std::string_view item : io::split(text, ",xX ()"))
    shape.push_back(io::parse_count(item).value_or(0));
  if (shape.empty() || std::count(shape.begin(), shape.end(), 0) > 0)
    refuse("--shape", "sizes from 1 to 2^53, such as 64,64,512", text);
  return shape;
}

void add_input_flags(CLI::App& command, pipeline::InputOptions& options) {
  in_group(command, "Input", [&] {
    command
        .add_option("--select", options.select,
                    "Take only these regions; may be repeated (indices count from 0)")
        ->type_name("NAME|INDEX")
        ->allow_extra_args(false);
    add_choice(command, "--axis", options.axis,
               "energy: work in eV on a wavelength axis; index: ignore the axis");
    command
        .add_option("--axis-unit", options.axis_unit, "The axis's unit, where the file lacks it")
        ->type_name("UNIT");
    command.add_flag("--dielectric", options.dielectric,
                     "Turn Psi and Delta into the pseudo-dielectric function");
    command.add_flag("--phase", options.phase,
                     "The values are angles in degrees, and may wrap around");
    command.add_flag("--mask-bad-bands", options.mask_bad_bands,
                     "Treat the bands that ENVI's bbl marks as gaps");
    add_parsed(command, "--shape", "A,B,POINTS",
               "The shape of a headerless file, with the spectrum last",
               [&](const std::string& text) { options.read.shape = parse_shape(text); });
    add_parsed(command, "--dtype", "TYPE", "Its type, such as uint16, float32 or '>f4'",
               [&](const std::string& text) {
                 options.read.encoding = io::parse_encoding(text);
                 if (!options.read.encoding)
                   refuse(
                       "--dtype",
                       "one of " + choices_of<io::SampleType>() + ", with > first for big-endian",
                       text);
               });
    add_choice(command, "--layout", options.read.table.layout,
               "How a table holds its spectra; bare means with no axis");
    add_choice(command, "--decimal", options.read.table.decimal, "A table's decimal mark");
  });
}

void add_filter_flags(CLI::App& command, Options& options) {
  in_group(command, "Filter (whatever is not given is chosen from the data)", [&] {
    add_choice(command, "--method", options.method,
               "me is the paper's filter; burg sharpens, and so changes the data");
    add_number(command, "--order", "auto|M",
               "The last Fourier coefficient to keep, or a linear filter's cutoff", options.order);
    add_parsed(command, "--floor", "auto|none|F",
               "Height of the minimum above zero in the solve, as a share of the range",
               [&](const std::string& text) {
                 if (text != "auto")
                   options.floor = text == "none"
                                       ? no_floor
                                       : number_for<double>("--floor", text, "auto, none or ");
               });
    add_choice(command, "--ends", options.ends,
               "How the jump between the spectrum's two ends is removed");
    add_choice(command, "--polarity", options.polarity, "Whether the lines point up or down");
    add_number(command, "--gaussian", "ALPHA",
               "For Gaussian lines: solve on the coefficients times exp(ALPHA n^2)",
               options.gaussian);
    add_number(command, "--deconvolve", "WIDTH",
               "Remove a Lorentzian of this full width, in axis units", options.deconvolve);
    add_number(command, "--derivative", "0|1|2", "Give this derivative, per axis unit",
               options.derivative);
    add_number(command, "--hermite-order", "K", "The order of --method gauss-hermite (default 4)",
               options.hermite_order);
    add_number(command, "--noise-correlation", "auto|B",
               "Twice the correlation of the noise at neighbouring points",
               options.noise_correlation);
    command.add_flag("--despike", options.despike,
                     "Remove spikes one or two points wide, such as cosmic rays");
    command.add_flag("--pool", options.pool, "Share information between the spectra of a map");
    command.add_flag("--spatial", options.spatial,
                     "With --pool, smooth across pixels too; this costs spatial resolution");
  });
  in_group(command, "Resources", [&] {
    add_choice(command, "--backend", options.backend, "auto takes a GPU if one is usable");
    add_number(command, "--threads", "N", "CPU threads (default: all that are allowed)",
               options.threads);
    add_parsed(command, "--memory", "SIZE", "Host memory for chunks in flight, such as 512M",
               [&](const std::string& text) { options.memory = parse_memory(text); });
  });
}

void add_output_flags(CLI::App& command, Invocation& invocation) {
  in_group(command, "Output", [&] {
    command.add_flag("--force", invocation.request.force, "Replace outputs that exist");
    command.add_flag("--quiet", invocation.quiet, "Print no progress and no summary");
  });
}

void add_companion_flags(CLI::App& command, pipeline::Request& request) {
  in_group(command, "Output", [&] {
    add_parsed(command, "--residual", "FILE", "Also write input minus output",
               [&](const std::string& text) { request.residual = text; });
    add_parsed(command, "--diagnostics", "FILE",
               "Also write each spectrum's status, noise, cutoff, order and residual check as CSV",
               [&](const std::string& text) { request.diagnostics = text; });
  });
}

}  // namespace entrospec::cli

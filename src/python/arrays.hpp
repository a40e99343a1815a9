// What the parts of the compiled module share.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <atomic>
#include <span>

#include "entrospec/error.hpp"

namespace entrospec::python {

namespace nb = nanobind;
using namespace nb::literals;

template <class T>
using HostArray = nb::ndarray<T, nb::c_contig, nb::device::cpu>;
template <class T>
using DeviceArray = nb::ndarray<T, nb::c_contig>;

template <class T>
std::span<T> span_of(const HostArray<T>& array) {
  return {array.data(), array.size()};
}

template <class T>
nb::bytearray bytes_of(const std::vector<T>& records) {
  return nb::bytearray(records.data(), records.size() * sizeof(T));
}

/// One thread filters, and another reads how far it is, or stops it.
struct Watch {
  std::atomic<std::size_t> done = 0;
  std::atomic<bool> stopped = false;

  std::atomic<std::size_t>& checked() {
    if (stopped) throw Error("stopped");
    return done;
  }
};

/// For the driver. `watch` may be null.
inline auto progress_for(Watch* watch) {
  return [watch](std::size_t done, std::size_t /*total*/) {
    if (watch != nullptr && watch->checked() < done) watch->done = done;
  };
}

void bind_files(nb::module_& module);
void bind_maps(nb::module_& module);
void bind_pieces(nb::module_& module);

}  // namespace entrospec::python

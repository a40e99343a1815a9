// An open TIFF file, whose faults become errors.
#pragma once

#include <tiffio.h>

#include <array>
#include <cstdio>

#include "io/codecs/module.hpp"
#include "os/files.hpp"

namespace entrospec::io {

class TiffFile {
 public:
  TiffFile(const File& file, const char* mode, std::string failure) : failure_(std::move(failure)) {
    const std::unique_ptr<TIFFOpenOptions, decltype(&TIFFOpenOptionsFree)> options(
        TIFFOpenOptionsAlloc(), TIFFOpenOptionsFree);
    TIFFOpenOptionsSetMaxSingleMemAlloc(options.get(), max_image_bytes);
    TIFFOpenOptionsSetErrorHandlerExtR(options.get(), keep_fault, this);
    TIFFOpenOptionsSetWarningHandlerExtR(options.get(), keep_damage, this);
    const int descriptor = os::duplicate(file.descriptor());
    tiff_ = TIFFFdOpenExt(descriptor, "", mode, options.get());
    if (tiff_ == nullptr) os::close(descriptor);
    require(tiff_ != nullptr);
  }
  TiffFile(const TiffFile&) = delete;
  TiffFile& operator=(const TiffFile&) = delete;
  ~TiffFile() { TIFFClose(tiff_); }

  [[nodiscard]] TIFF* get() const { return tiff_; }

  void require(bool succeeded) const {
    if (!succeeded || is_damaged_)
      throw Error(failure_ + ": " + (fault_[0] != 0 ? fault_.data() : "its data end early"));
  }

  template <class T>
  [[nodiscard]] T field(std::uint32_t tag) const {
    T value{};
    TIFFGetFieldDefaulted(tiff_, tag, &value);
    return value;
  }

  [[nodiscard]] std::string text(std::uint32_t tag) const {
    const char* value = nullptr;
    return TIFFGetField(tiff_, tag, &value) == 1 && value != nullptr ? decode_text(value).content
                                                                     : "";
  }

  /// The items of a tag that libtiff may not know, in this machine's byte order; empty without it.
  [[nodiscard]] std::string_view bytes(std::uint32_t tag) const {
    const TIFFField* const field = TIFFFindField(tiff_, tag, TIFF_ANY);
    if (field == nullptr) return {};
    const char* data = nullptr;
    if (TIFFFieldPassCount(field) == 0) {
      const bool is_text = TIFFFieldDataType(field) == TIFF_ASCII &&
                           TIFFGetField(tiff_, tag, &data) == 1 && data != nullptr;
      return is_text ? data : "";
    }
    std::uint32_t count = 0;
    if (TIFFFieldReadCount(field) != TIFF_VARIABLE2 ||
        TIFFGetField(tiff_, tag, &count, &data) != 1 || data == nullptr)
      return {};
    return {data, std::size_t{count} * TIFFFieldSetGetSize(field)};
  }

 private:
  /// A decoder that only warns has made up values for what was damaged.
  static int keep_damage(TIFF* file, void* self, const char* place, const char* format,
                         va_list arguments) {
    const std::string_view module = place != nullptr ? place : "";
    if (module != "JPEGLib" && !module.ends_with("Decode")) return 1;
    static_cast<TiffFile*>(self)->is_damaged_ = true;
    return keep_fault(file, self, place, format, arguments);
  }

  static int keep_fault(TIFF* /*file*/, void* self, const char* /*place*/, const char* format,
                        va_list arguments) {
    auto& fault = static_cast<TiffFile*>(self)->fault_;
    std::vsnprintf(fault.data(), fault.size(), format, arguments);
    return 1;
  }

  std::string failure_;
  std::array<char, 200> fault_{};
  bool is_damaged_ = false;
  TIFF* tiff_ = nullptr;
};

}  // namespace entrospec::io

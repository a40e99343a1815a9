// An open TIFF file, whose faults become errors.
#pragma once

#include <tiffio.h>
#include <unistd.h>

#include <array>
#include <cstdio>

#include "io/codecs/module.hpp"

namespace entrospec::io {

class TiffFile {
 public:
  TiffFile(const File& file, const char* mode, std::string failure) : failure_(std::move(failure)) {
    const std::unique_ptr<TIFFOpenOptions, decltype(&TIFFOpenOptionsFree)> options(
        TIFFOpenOptionsAlloc(), TIFFOpenOptionsFree);
    TIFFOpenOptionsSetMaxSingleMemAlloc(options.get(), max_image_bytes);
    TIFFOpenOptionsSetErrorHandlerExtR(options.get(), keep_fault, this);
    TIFFOpenOptionsSetWarningHandlerExtR(
        options.get(), [](TIFF*, void*, const char*, const char*, va_list) { return 1; }, nullptr);
    const int descriptor = dup(file.descriptor());
    tiff_ = TIFFFdOpenExt(descriptor, "", mode, options.get());
    if (tiff_ == nullptr) close(descriptor);
    require(tiff_ != nullptr);
  }
  TiffFile(const TiffFile&) = delete;
  TiffFile& operator=(const TiffFile&) = delete;
  ~TiffFile() { TIFFClose(tiff_); }

  [[nodiscard]] TIFF* get() const { return tiff_; }

  void require(bool succeeded) const {
    if (!succeeded)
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

 private:
  static int keep_fault(TIFF* /*file*/, void* self, const char* /*place*/, const char* format,
                        va_list arguments) {
    auto& fault = static_cast<TiffFile*>(self)->fault_;
    std::vsnprintf(fault.data(), fault.size(), format, arguments);
    return 1;
  }

  std::string failure_;
  std::array<char, 200> fault_{};
  TIFF* tiff_ = nullptr;
};

}  // namespace entrospec::io

#include "io/foreign.hpp"

#include <fmt/format.h>

#include <array>

#include "entrospec/error.hpp"

namespace entrospec::io {

const ForeignFormat* foreign_format(const Path& path, std::string_view start) {
  constexpr std::string_view from_hdf5 =
      "export the array with h5py and numpy.save, or save it from HyperSpy as .rpl";
  constexpr std::string_view from_hyperspy = "save it from HyperSpy as .rpl";
  constexpr std::string_view from_xarray =
      "open it with xarray, and give the array to entrospec.denoise";
  constexpr std::string_view as_text = "export it as text or CSV";
  constexpr std::string_view from_casa = "export it as VAMAS";
  static constexpr auto known = std::to_array<ForeignFormat>({
      {"WDF1", ".wdf", "Renishaw .wdf", "in WiRE, choose Save As and the type .txt", true},
      {"\x89HDF\r\n", ".h5", "HDF5", from_hdf5, true},
      {"", ".hspy", "HyperSpy's .hspy", from_hdf5, true},
      {"", ".nxs", "NeXus", from_hdf5, true},
      {"", ".tvf", "TriVista's .tvf", as_text, true},
      {"CDF\x01", "", "classic NetCDF", from_xarray},
      {"CDF\x02", "", "classic NetCDF", from_xarray},
      {"IGOR\r", ".itx", "Igor's text (.itx)", "in Igor, save the wave as .ibw"},
      {"IGOR\n", "", "Igor's text (.itx)", "in Igor, save the wave as .ibw"},
      {"", ".dm3", "DigitalMicrograph's .dm3", from_hyperspy, true},
      {"", ".dm4", "DigitalMicrograph's .dm4", from_hyperspy, true},
      {"AAMVHFSS", ".bcf", "Bruker's .bcf", "in Esprit, save the map as .raw with its .rpl", true},
      {"", ".ser", "TIA's .ser", from_hyperspy, true},
      {"", ".emi", "TIA's .emi", from_hyperspy, true},
      {"", ".spd", "EDAX's .spd", from_hyperspy, true},
      {"", ".pts", "JEOL's .pts", from_hyperspy, true},
      {"", ".mrc", "MRC", from_hyperspy, true},
      {"DSCOMPRESSED", ".sur", "Digital Surf's .sur", from_hyperspy, true},
      {"", ".mib", "Quantum Detectors' .mib", from_hyperspy, true},
      {"", ".blo", "NanoMegas's .blo", from_hyperspy, true},
      {"", ".prz", "Panta Rhei's .prz", from_hyperspy, true},
      {"", ".elid", "Phenom's .elid", from_hyperspy, true},
      {"", ".unf", "SEMPER's .unf", from_hyperspy, true},
      {"", ".eds", "JEOL's .eds", from_hyperspy, true},
      {"", ".lsd", "EDAX's .lsd", from_hyperspy, true},
      {"", ".sac", "Quadstar's .sac", from_hyperspy, true},
      {"", ".mrcz", "MRCZ", from_hyperspy, true},
      {"IM", "", "Hamamatsu's .img", "in HiPic or HPD-TA, save it as text", true, "[Application]"},
      {"", "", "LabSpec's XML", as_text, true, "<LSX_Data"},
      {"", "", "Bruker's .spx", "in Esprit, save the spectrum as .msa", true, "<TRTSpectrum"},
      {"<?xml", "", "XML", as_text},
      {"\xEF\xBB\xBF<?xml", "", "XML", as_text},
      {"", ".se", "Woollam's binary .SE", "in CompleteEASE, save the data as a text file (.dat)"},
      {"", ".ise", "Woollam's binary .iSE", "in CompleteEASE, save the data as a text file (.dat)"},
      {"", ".vgd", "Avantage's .vgd", "in Avantage, export it to Excel, or as .avg"},
      {"", ".sle", "SpecsLab Prodigy's .sle", "export it as .xy or VAMAS"},
      {"", ".dset", "Kratos Vision's .dset", from_casa},
      {"", ".experiment", "Kratos ESCApe's .experiment", from_casa},
      {"", ".pxt", "an Igor experiment (.pxt)", "in Igor, save the wave as .ibw"},
      {"", ".pxp", "an Igor experiment (.pxp)", "in Igor, save the wave as .ibw"},
      {"", ".ibw", "a damaged Igor wave, or one before version 5,", "save it again from Igor"},
      {"", ".spe", "Princeton Instruments' .spe", "export CSV from LightField or WinSpec"},
      {"", ".spc", ".spc", as_text},
      {"", ".spa", "OMNIC's .spa", "save it as CSV or JCAMP-DX"},
      {"\x0A\x0A\xFE\xFE", "", "Bruker's OPUS format", "save it as a data point table or JCAMP-DX"},
      {"WIT_PR", ".wip", "a WITec project", "export the data object as a table"},
      {"", ".l6s", "LabSpec's .l6s", as_text},
      {"", ".l6m", "LabSpec's .l6m", as_text},
      {"", ".ngs", "LabSpec's .ngs", as_text},
      {"CPYA", ".opj", "an Origin project", "export the worksheet as CSV"},
      {"SIMPLE  =", "", "FITS", "export the array with astropy and numpy.save"},
      {"\x89PNG", "", "a single PNG image", "name a folder that has an image for each energy"},
      {"\xFF\xD8\xFF", "", "JPEG, whose values are not the measured ones,", "export TIFF"},
      {"\xD0\xCF\x11\xE0", "", "an old Office file",
       "save the sheet as .xlsx, or export the sheet as CSV"},
      {"MATLAB ", "", "a MATLAB file", "export the array with writematrix as CSV"},
      {"%PDF", "", "PDF", "name the file that holds the numbers"},
      {"\x1F\x8B\x08", "", "a compressed file", "unpack it with gunzip"},
      {"\xFD\x37zXZ", "", "a compressed file", "unpack it with unxz"},
      {"BZh91AY", "", "a compressed file", "unpack it with bunzip2"},
  });
  constexpr std::size_t marked_bytes = 512;
  const std::string extension = extension_of(path);
  // UTF-16 text is full of zero bytes too.
  const bool binary = start.find('\0') != std::string_view::npos &&
                      !start.starts_with("\xFF\xFE") && !start.starts_with("\xFE\xFF");
  for (const ForeignFormat& format : known) {
    // Woollam's mask leaves no sign of a binary file, and TriVista's is XML.
    const bool by_name = binary || format.name.starts_with("Woollam") || format.extension == ".tvf";
    if (by_name && !extension.empty() && extension == format.extension) return &format;
  }
  for (const ForeignFormat& format : known) {
    if ((!format.magic.empty() || !format.mark.empty()) && start.starts_with(format.magic) &&
        start.substr(0, marked_bytes).find(format.mark) != std::string_view::npos)
      return &format;
    // HDF5 may follow a block of the user's, whose size is a power of two.
    for (std::size_t offset = 512; format.name == "HDF5" && offset < start.size(); offset *= 2) {
      if (start.substr(offset).starts_with(format.magic)) return &format;
    }
  }
  return nullptr;
}

void refuse_foreign(const ForeignFormat& format) {
  if (!format.needs_extra)
    throw Error(fmt::format("{} is not read; {}", format.name, format.way_in));
  throw Error(fmt::format(
      "{} is not read without the Python package's extra: pip install 'entrospec[formats]', and "
      "use the command that it installs; or {}",
      format.name, format.way_in));
}

}  // namespace entrospec::io

# Writes OUTPUT, a source file that holds the HEADERS of the kernels, for NVRTC to compile.
set(entries "")
foreach(header IN LISTS HEADERS)
  file(READ ${SOURCE_DIR}/${header} text)
  string(APPEND entries "    {\"${header}\", R\"header(${text})header\"},\n")
endforeach()
string(SHA256 digest "${entries}")
file(WRITE ${OUTPUT} "#include \"host/backend/cuda/kernel_source.hpp\"
const char* const drmpc::gpu::kHeadersDigest = \"${digest}\";
std::span<const drmpc::gpu::Header> drmpc::gpu::kernel_headers() {
  static constexpr Header kHeaders[] = {
${entries}  };
  return kHeaders;
}
")

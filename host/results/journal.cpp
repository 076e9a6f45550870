#include "host/results/journal.hpp"

#include <fmt/format.h>

#include <cstring>

#include "host/results/packing.hpp"
#include "host/storage/pending_file.hpp"

namespace drmpc {
namespace {

constexpr std::string_view kSignature = "drmpc-journal 1\n";
constexpr std::int64_t kLengthBytes = 8;
constexpr std::chrono::seconds kLongestUnforced{5};

std::string framed(const std::string& record) {
  const std::int64_t length = std::ssize(record);
  std::string bytes(kLengthBytes, '\0');
  std::memcpy(bytes.data(), &length, kLengthBytes);
  return bytes + record;
}

}  // namespace

std::filesystem::path Journal::path_for(const std::filesystem::path& output) {
  return output.string() + ".journal";
}

void Journal::refuse_if_any(const std::filesystem::path& output) {
  const std::filesystem::path journal = path_for(output_path(output, true));
  std::error_code unknown;
  if (!std::filesystem::exists(journal, unknown)) return;
  throw InputError(fmt::format("a run of {} has not finished; choose another name, or remove {}",
                               output.string(), journal.string()));
}

Journal::Journal(const std::filesystem::path& output)
    : file_(path_for(output), output), is_needed_(file_.size() > 0) {}

Journal::~Journal() {
  if (!is_needed_) file_.remove();
}

std::string Journal::record_at(std::int64_t offset) const {
  const std::string bytes = file_.read(offset, kLengthBytes);
  std::int64_t length = 0;
  if (std::ssize(bytes) == kLengthBytes) std::memcpy(&length, bytes.data(), kLengthBytes);
  const bool fits = length > 0 && length <= file_.size() - offset - kLengthBytes;
  return fits ? file_.read(offset + kLengthBytes, length) : "";
}

std::optional<Journal::Start> Journal::read_start() {
  const auto refusal = [&](const char* what) {
    return InputError(
        fmt::format("{} {}; move it away, or start again with --force and without --resume",
                    file_.path().string(), what));
  };
  if (!kSignature.starts_with(file_.read(0, kSignature.size())))
    throw refusal("is not a journal that this version of drmpc wrote");
  const std::string record = record_at(kSignature.size());
  first_batch_ = std::ssize(kSignature) + kLengthBytes + std::ssize(record);
  // A run that was killed as it began leaves only its `Start`, or a piece of that.
  constexpr std::int64_t kPage = 4096;
  if (first_batch_ >= file_.size() || (record.empty() && file_.size() <= kPage)) {
    is_needed_ = false;
    return {};
  }
  Start start;
  if (!unpack(record, start.origin, start.replaces)) throw refusal("is damaged at its start");
  return start;
}

std::vector<Journal::Entry> Journal::recover() {
  std::vector<Entry> entries;
  std::int64_t offset = first_batch_;
  for (std::string record; !(record = record_at(offset)).empty();
       offset += kLengthBytes + std::ssize(record)) {
    if (SequenceRange range; unpack(record, range)) {
      entries.push_back({range, offset});
    } else {
      ++damaged_;
    }
  }
  file_.truncate(offset);
  return entries;
}

Batch Journal::read(const Entry& entry) const {
  Batch batch;
  if (!unpack(record_at(entry.offset), batch) || batch.case_index != entry.range.case_index ||
      batch.first != entry.range.first || batch.count != entry.range.count)
    throw RunError(fmt::format("{} was changed while in use", file_.path().string()));
  return batch;
}

void Journal::begin(const Start& start) {
  is_needed_ = false;
  file_.renew();
  file_.append(std::string(kSignature) + framed(pack(start.origin, start.replaces)));
}

std::string Journal::record_of(const Batch& batch) {
  thread_local std::string buffer;
  return framed(pack_in(buffer, batch));
}

Journal::Entry Journal::append(const SequenceRange& range, std::string_view record) {
  const Entry entry{range, file_.append(record)};
  is_needed_ = true;
  return entry;
}

void Journal::force_if_due() {
  const auto now = std::chrono::steady_clock::now();
  auto last = forced_.load();
  if (now - last < kLongestUnforced || !forced_.compare_exchange_strong(last, now)) return;
  force_to_disk();
  drmpc::force_to_disk(std::filesystem::absolute(file_.path()).parent_path());
}

}  // namespace drmpc

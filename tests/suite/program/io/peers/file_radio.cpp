// A SoapySDR module whose radio is a file of cf32. It logs what it is told to PATH.log.
//
//   path=PATH   the samples that it receives or transmits
//   script=...  a letter for each of the first reads or writes: t is a timeout, o an overflow, c corruption,
//               u an underflow, l a lost device, s a stall for ever, and any other a success.
//               After the file, reads time out.
//   rates=fixed it lists two rates, echoes any other, and throws if asked for its rate before one is set
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Errors.h>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <chrono>
#include <cmath>
#include <fstream>
#include <stdexcept>
#include <thread>

using namespace SoapySDR;

class FileRadio : public Device {
    static constexpr size_t SAMPLE = 8, MOST = 1000;
    std::string path, script;
    size_t calls = 0;
    std::ofstream log;
    std::fstream file;
    double rate = 48000;
    bool has_fixed_rates;

    int scripted() {
        switch (calls < script.size() ? script[calls++] : '.') {
        case 't': return SOAPY_SDR_TIMEOUT;
        case 'o': return SOAPY_SDR_OVERFLOW;
        case 'c': return SOAPY_SDR_CORRUPTION;
        case 'u': return SOAPY_SDR_UNDERFLOW;
        case 'l': return SOAPY_SDR_STREAM_ERROR;
        case 's':
            calls--;
            std::this_thread::sleep_for(std::chrono::milliseconds(10));
            return SOAPY_SDR_TIMEOUT;
        default: return 0;
        }
    }

  public:
    explicit FileRadio(Kwargs args) : path(args["path"]), script(args["script"]) {
        has_fixed_rates = args["rates"] == "fixed";
        if (has_fixed_rates) rate = 0;
        if (path.empty()) throw std::runtime_error("no path was given");
        log.open(path + ".log");
        log.precision(12);
    }
    ~FileRadio() override { log << "closed\n"; }

    size_t getNumChannels(int) const override { return 1; }
    void setAntenna(int, size_t, const std::string &name) override { log << "antenna " << name << "\n"; }
    // Like many radios, it has only some rates.
    void setSampleRate(int, size_t, double asked) override { rate = 1000 * std::round(asked / 1000); }
    double getSampleRate(int, size_t) const override {
        if (rate == 0) throw std::runtime_error("no rate was set");
        return rate;
    }
    RangeList getSampleRateRange(int, size_t) const override {
        return has_fixed_rates ? RangeList{Range(2.5e6, 2.5e6), Range(10e6, 10e6)} : RangeList{};
    }
    // It has settings that can be written, but not read.
    void writeSetting(const std::string &key, const std::string &value) override { log << key << " " << value << "\n"; }
    RangeList getFrequencyRange(int, size_t) const override { return {Range(1e6, 6e9)}; }
    void setFrequency(int, size_t, double hertz, const Kwargs &) override { log << "frequency " << std::round(hertz) << "\n"; }
    bool hasGainMode(int, size_t) const override { return true; }
    void setGainMode(int, size_t, bool automatic) override { log << "automatic " << automatic << "\n"; }
    Range getGainRange(int, size_t) const override { return Range(0, 47); }
    void setGain(int, size_t, double gain) override { log << "gain " << gain << "\n"; }

    Stream *setupStream(int way, const std::string &format, const std::vector<size_t> &, const Kwargs &) override {
        log << format << " at " << rate << "\n";
        file.open(path, std::ios::binary | (way == SOAPY_SDR_RX ? std::ios::in : std::ios::out));
        return reinterpret_cast<Stream *>(this);
    }
    int activateStream(Stream *, int, long long, size_t) override { return 0; }
    int deactivateStream(Stream *, int, long long) override { return 0; }

    int readStream(Stream *, void *const *buffers, size_t count, int &, long long &, long timeout) override {
        if (int fault = scripted()) return fault;
        file.read(static_cast<char *>(buffers[0]), SAMPLE * std::min(count, MOST));
        if (file.gcount() > 0) return file.gcount() / SAMPLE;
        std::this_thread::sleep_for(std::chrono::microseconds(timeout));
        return SOAPY_SDR_TIMEOUT;
    }

    int writeStream(Stream *, const void *const *buffers, size_t count, int &flags, long long, long) override {
        if (int fault = scripted()) return fault;
        file.write(static_cast<const char *>(buffers[0]), SAMPLE * std::min(count, MOST));
        if (count <= MOST && (flags & SOAPY_SDR_END_BURST)) log << "end of burst\n";
        return std::min(count, MOST);
    }
};

static KwargsList find(const Kwargs &args) {
    Kwargs found = args;
    found["label"] = "File radio";
    return {found};
}

static Device *make(const Kwargs &args) { return new FileRadio(args); }

static Registry registration("file", &find, &make, SOAPY_SDR_ABI_VERSION);

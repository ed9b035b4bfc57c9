# Builds and runs the fuzz targets, for `./run fuzz`. GNU make, from the top of the source tree.
# Only the parsers are compiled again; what else they call comes from the ordinary build.

BUILD ?= build
OUT = $(BUILD)/fuzz
TARGETS ?= $(patsubst tests/fuzz/%_fuzz.c,%,$(wildcard tests/fuzz/*_fuzz.c))
PARSERS = $(wildcard src/base/*.c src/json/*.c src/model/*.c src/import/*.c src/import/*/*.c \
	src/ledger/traffic/*.c src/daemon/config*.c) \
	$(addprefix src/agent/count/,byte_counts.c request_line.c tally.c) \
	src/http/address.c src/http/hosts.c src/http/target.c src/http/tokens.c src/delivery/signature.c

# Inputs per target, when no time is given.
RUNS = 10000
# A manifest expands to many items, so each of these inputs takes far longer.
run-dash run-hls: RUNS = 1000

SANITIZE = -fsanitize=address,undefined -fno-sanitize-recover=all
FLAGS := $(shell $(MAKE) -s --no-print-directory -C $(BUILD) print-flags | tail -n 1)
LIBS := $(shell $(MAKE) -s --no-print-directory -C $(BUILD) print-libraries | tail -n 1)
OBJECTS = $(PARSERS:%.c=$(OUT)/%.o)

run: $(TARGETS:%=run-%)

$(OUT)/%.o: %.c tests/fuzz/fuzz.mk
	mkdir -p $(@D)
	clang $(FLAGS) -O1 -gline-tables-only -fsanitize=fuzzer-no-link $(SANITIZE) \
		-fno-sanitize-coverage=stack-depth -MMD -MP -c $< -o $@

$(OUT)/config_fuzz $(OUT)/tokens_fuzz: WRAP = -Wl,--wrap=text_read_file_up_to
$(OUT)/tokens_fuzz: WRAP += -Wl,--wrap=RAND_bytes
$(OUT)/hls_fuzz: WRAP = -Wl,--wrap=package_read
$(OUT)/%_fuzz: $(OUT)/tests/fuzz/%_fuzz.o $(OBJECTS)
	clang -fsanitize=fuzzer $(SANITIZE) $(WRAP) $^ -o $@ -Wl,--as-needed \
		-Wl,--start-group $(wildcard $(BUILD)/lib*.a) -Wl,--end-group $(LIBS)

# A timed run keeps its corpus for the next. The brief one starts from the seeds alone, and
# ignores compared values: they include addresses, which differ from run to run.
CORPUS = $(OUT)/$(if $(FUZZ_SECONDS),corpus,brief)/$*
EFFORT = $(if $(FUZZ_SECONDS),-max_total_time=$(FUZZ_SECONDS),-seed=1 -use_cmp=0 -runs=$(RUNS))

run-%: $(OUT)/%_fuzz
	rm -rf $(OUT)/brief/$*
	mkdir -p $(CORPUS)
	$< $(EFFORT) -reload=0 -max_len=4096 -timeout=60 -close_fd_mask=3 -dict=tests/fuzz/words.dict \
		-artifact_prefix=$(OUT)/$*- $(CORPUS) tests/fuzz/seeds/$* </dev/null >$(OUT)/$*.log 2>&1 \
		|| { tail -n 60 $(OUT)/$*.log; exit 1; }
	echo "$*: $$(grep DONE $(OUT)/$*.log)"

.PHONY: run
.SECONDARY:
-include $(OBJECTS:.o=.d) $(wildcard $(OUT)/tests/fuzz/*.d)

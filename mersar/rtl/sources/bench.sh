# The steps behind `make` and `make lint`. The Makefile explains the variables.
set -eu

fail() {
  printf 'FAIL: %s\n' "$*" >&2
  exit 1
}

# The full path of a file that is named from where `make` was typed, or from here.
find_file() {
  case $1 in
    /*) path=$1 ;;
    '~/'*) path=$HOME/${1#'~/'} ;;
    *)
      path=$typed_in/$1
      if [ ! -f "$path" ]; then
        path=$PWD/$1
      elif [ -f "$1" ] && ! cmp -s "$path" "$1"; then
        fail "$1 could be $path or $PWD/$1, and they differ. Give CONTROLLER the full path."
      fi
      # A script or another Makefile leaves no trace of the folder that it called from.
      case $path in "$PWD"/rtl/mersar_* | "$PWD"/./rtl/mersar_*)
        fail "$1 would be the bench's own file. Give CONTROLLER the full path of yours, or leave it out." ;;
      esac
      ;;
  esac
  [ -f "$path" ] || fail "CONTROLLER names $1, but there is no such file. It was looked for from $typed_in and $PWD."
  printf '%s/%s\n' "$(cd -P "${path%/*}/" && pwd)" "${path##*/}"
}

modules_in() {
  sed -n 's/^[[:space:]]*module[[:space:]]\{1,\}\([A-Za-z0-9_]*\).*/\1/p' "$@"
}

# The module that no other uses. Of several, the first that is mersar_controller or is named after a file.
top_of() {
  unused=
  for module in $(modules_in "$@"); do
    sed -E 's,//.*,,; s/module[[:space:]:]+[A-Za-z0-9_]+//' "$@" |
      grep -Eq "(^|[[:space:];])$module([[:space:]]*(#|\$)|[[:space:]]+[A-Za-z0-9_]+[[:space:]]*(\(|\$))" ||
      unused="$unused $module"
  done
  for module in ${unused:=$(modules_in "$@")}; do
    for file in /mersar_controller.sv "$@"; do
      case $file in */"$module".*) echo "$module" && return ;; esac
    done
  done
  echo $unused | cut -d ' ' -f 1
}

# Shows the ports beside the model's values, for the sixteen clocks around the mismatch.
save_file() {
  awk '
    $1 == "$scope" { depth++ }
    $1 == "$upscope" { depth-- }
    $1 == "$var" && depth == 1 { range[$5] = $6 == "$end" ? "" : $6; if ($5 == "mismatch") rise = "1" $4 }
    /^#/ { now = substr($1, 2) + 0 }
    $1 == rise { marker = now }
    function show(title, names,    list, count, i) {
      print "@200\n-" title
      count = split(names, list)
      for (i = 1; i <= count; i++) {
        print (list[i] ~ /^(root|node)$/ ? "@22" : range[list[i]] ? "@24" : "@28")
        if (list[i] ~ /^(model_|mismatch)/) print "[color] " (list[i] == "mismatch" ? 1 : 3)
        print "mersar_bench." list[i] range[list[i]]
      }
    }
    END {
      period = 2 * (now - marker)  # The bench runs on for half a clock.
      # GTKWave jumps to the start if its window would reach past the end, so hold the last values for a while.
      printf "#%.0f\n", now + 40 * period >> "mismatch.vcd"
      print "[dumpfile] \"mismatch.vcd\"\n[savefile] \"mismatch.gtkw\""
      printf "[timestart] %.0f\n[size] 1400 700\n[pos] 0 0\n", (marker > 12 * period ? marker - 12 * period : 0)
      # At zoom z, GTKWave draws 2^-z ticks in 200 pixels.
      printf "*%f %.0f", -log(3.2 * period) / log(2), marker
      for (i = 0; i < 26; i++) printf " -1"
      print "\n[signals_width] 300\n[sst_expanded] 0"
      show("Where", "mismatch clock sample clk rst_n")
      show("Inputs", "valid budget below")
      show("Outputs", "threshold model_threshold done model_done code model_code cut model_cut")
      if (range["node"]) show("Memory", "read address node root")
    }' mismatch.vcd
}

step=$1
typed_in=${TYPED_IN:-$PWD}
set --
if [ -z "${CONTROLLER:-}" ]; then
  set -- "$PWD/rtl/mersar_controller.sv"
else
  for name in $(cd "$typed_in" && printf '%s\n' $CONTROLLER); do
    file=$(find_file "$name")
    set -- "$@" "$file"
  done
fi
[ $# -gt 0 ] && top=${MODULE:-$(top_of "$@")} && [ -n "$top" ] || fail "CONTROLLER=${CONTROLLER:-} holds no module."

# A module that the files lack comes from beside them, and else from rtl/.
top_file=$1
for file; do
  if modules_in "$file" | grep -qx "$top"; then top_file=$file; fi
  set -- "$@" "-I${file%/*}" -y "${file%/*}"
done
set -- "$@" -y "$PWD/rtl" ${FLAGS:-}

if [ "$step" = lint ]; then
  exec verilator --lint-only -Wall --top-module "$top" "$@"
fi

mkdir -p build
iverilog -g2012 -grelative-include -o build/bench -M build/files -s mersar_bench \
  -DCONTROLLER_MODULE="$top" -Y .sv mersar_bench.sv "$@"
awk 'NR > 1 && !seen[$0]++ { print "Compiled " $0 }' build/files

passed='^PASS: .* match the model$'
vvp -n build/bench | tee build/log | grep -v "$passed" || true

clock=$(sed -n 's/.*MISMATCH at clock \([0-9]*\).*/\1/p' build/log)
if [ -n "$clock" ]; then
  # Run again, to trace the hundred clocks that lead up to it.
  vvp -n build/bench +trace_from=$((clock > 100 ? clock - 100 : 0)) > /dev/null || true
  save_file > mismatch.gtkw
  case $PWD in *[!A-Za-z0-9_./-]*) quote=\' ;; *) quote= ;; esac
  echo "Waveform: gtkwave $quote$PWD/mismatch.gtkw$quote"
  fail "$top in $top_file differs from the model."
fi
if grep -Eq '(ERROR|FATAL): .*:[0-9]+:' build/log; then
  fail "the simulation of $top in $top_file reported an error. See above."
fi
verdict=$(grep "$passed" build/log) ||
  fail "the simulation ended before the last vector. Look for a \$finish or a \$stop in $top_file and what it uses."
echo "$verdict, for $top in $top_file"

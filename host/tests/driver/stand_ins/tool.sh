#!/usr/bin/env bash
# Stands in for vivado, v++, xclbinutil or emconfigutil, whichever it is called as. It records the
# call in $RECORD, takes only flags that AMD's manuals list, and needs its input files to exist.
# $LINKED is the xclbin that it "links", $ACHIEVED_MHZ its clock, and $FAILING a tool that fails.
set -euo pipefail
tool=$(basename "$0")
echo "$tool $*" >>"$RECORD"
[[ $tool != "${FAILING-}" ]] || exit 1

case $tool in
vivado) switches=" -nojournal -nolog -notrace " options=" -mode -source -log -tclargs " ;;
v++) switches=" --link --save-temps " options=" --target --platform --config --output --temp_dir --log_dir --report_dir " ;;
xclbinutil) switches=" --force " options=" --input --output --dump-section " ;;
emconfigutil) switches=" " options=" --platform --od --nd " ;;
esac
declare -A given
inputs=()
while (($#)); do
    if [[ $options == *" $1 "* ]]; then
        given[$1]=$2 && shift
    elif [[ $1 != -* ]]; then
        inputs+=("$1")
    elif [[ $switches != *" $1 "* ]]; then
        echo "$tool: unknown flag $1" >&2 && exit 1
    fi
    shift
done

case $tool in
vivado)
    [[ ${given[-mode]} == batch ]]
    tclsh "$(dirname "$(realpath "$0")")/vivado.tcl" "${given[-source]}" "${given[-tclargs]}" "${inputs[@]}"
    ;;
v++)
    [[ -f ${given[--config]} && ${#inputs[@]} -gt 0 ]]
    for input in "${inputs[@]}"; do [[ -f $input && $input == *.xo ]]; done
    cp "$LINKED" "${given[--output]}"
    ;;
xclbinutil)
    [[ -f ${given[--input]} && ${given[--dump-section]} == CLOCK_FREQ_TOPOLOGY:JSON:* ]]
    cat >"${given[--dump-section]#*:*:}" <<JSON
{
    "clock_freq_topology": {
        "m_count": "2",
        "m_clock_freq": [
            {
                "m_freq_Mhz": "500",
                "m_type": "KERNEL",
                "m_name": "KERNEL_CLK"
            },
            {
                "m_freq_Mhz": "$ACHIEVED_MHZ",
                "m_type": "DATA",
                "m_name": "DATA_CLK"
            }
        ]
    }
}
JSON
    ;;
emconfigutil) echo '{}' >"${given[--od]}/emconfig.json" ;;
esac

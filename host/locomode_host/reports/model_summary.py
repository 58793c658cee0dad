"""What a model file holds, as rows for people."""

from locomode_device.recognition.chain import filter_parameters, stages_of
from locomode_device.recognition.model_loader import LoadedModel
from locomode_device.recognition.networks.gait import GAIT
from locomode_device.recognition.networks.published.deep import needs_runtime
from locomode_device.recognition.policy.load_hold import LoadHold
from locomode_device.recognition.policy.posture_gate import PostureGate
from locomode_device.recognition.setup.stage import enforced_rules
from locomode_shared.models.model_file import format_version


def describe_model(loaded: LoadedModel) -> list[tuple[str, str]]:
    model, provenance = loaded.model, loaded.model.provenance
    weights = provenance.get("parameters") or sum(
        int((array != 0).sum()) for name, array in model.arrays.items() if name.endswith(("weights", "bias"))
    )
    seconds, wearers = provenance.get("seconds_per_mode", {}), provenance.get("wearers", [])
    source = "SIMULATED data, so its frames are marked not live" if model.simulated else "recorded data"
    stages = [stage.name for stage in stages_of(model)]
    rows = [
        ("model", f"{loaded.fingerprint}, {model.kind}, format {format_version(loaded.data)}"),
        ("size", f"{len(loaded.data) / 1000:.1f} kB, {weights:,} parameters"),
        ("checks", f"checksum right; {len(model.arrays['check_probabilities'])} check vectors pass here"),
        ("channels", ", ".join(model.channels)),
        ("window", f"{model.window / model.rate_hz:g} s at {model.rate_hz} Hz"),
        ("stages", ", ".join(stages)),
        ("filter", "yes" if filter_parameters(model) else "none"),
        ("board needs", "numpy and onnxruntime" if needs_runtime(model) else "numpy"),
        ("modes", ", ".join(f"{name} ({code})" for name, code in model.reported_modes.items())),
    ]
    if "setup" not in model.stages:
        rows.append(("set-up rules", "none, so a wrongly worn sensor may go unnoticed; train it again"))
    for place, names in enforced_rules(model).items():
        rows.append(("set-up rules", f"{place}: {', '.join(names) or 'none'}"))
    if PostureGate.name in model.stages:
        rows.append(("sitting", "reported only after a seen sit-down, or from a calibrated shank's tilt"))
    if GAIT in model.stages:
        place = model.channels[model.settings[GAIT]["channels"][0]].removesuffix("_acc_x")
        rows.append(("gait", f"phase and contact from {place}; {provenance.get(GAIT)}"))
        when = "only in swing" if LoadHold.name in stages else "at any time, also under load"
        rows.append(("switching", f"one walking mode gives way to another {when}"))
    else:
        rows.append(("gait", "none"))
    rows.append(("strides", "speed, slope, length and rise" if "strides" in stages else "none"))
    if base := provenance.get("from"):
        rows.append(("started from", f"model {base}"))
    for node in model.settings.get("nodes", []):
        branches = " | ".join(" ".join(branch) for branch in node["branches"])
        rows.append((f"node {node['name']}", f"{branches} ({node['hidden']} hidden units)"))
    if model.settings.get("either_leg"):
        rows.append(("legs", "either: it reads the other leg's sensors if there are only those"))
    for each in provenance.get("adapted", ()):
        rows.append(("adapted", f"to {', '.join(each['to'])}, from model {each['from']}"))
    if len(classes := model.settings.get("classes", ())) > len(model.modes):
        rows.append(("classes", ", ".join(classes)))
    made_with = [
        f"locomode {provenance.get('locomode')}, seed {provenance.get('seed')}",
        *provenance.get("flags", ()),
    ]
    return [
        *rows,
        ("trained on", f"{source}; {len(provenance.get('recordings', []))} recordings"),
        ("wearers", ", ".join(wearers)),
        ("minutes", ", ".join(f"{name} {value / 60:.1f}" for name, value in seconds.items())),
        ("made with", " ".join(made_with)),
    ]

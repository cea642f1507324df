"""Whisper, through the library transformers. Nothing else in the package downloads anything."""

import os
from collections.abc import Sequence
from functools import lru_cache
from importlib.util import find_spec
from typing import Any

import numpy as np

from orchestrator.core.arrays import Samples
from orchestrator.core.errors import InputError, UsageError
from orchestrator.core.timing import SAMPLE_RATE
from orchestrator.language.extras import main_language

# Whisper's codes that are not ours.
_OUR_CODES = {"en": "en-us", "no": "nb", "jw": "jv"}
# At most so many tokens for each second, which ends a loop of repeats.
_TOKENS_PER_SECOND, _MOST_TOKENS = 12, 440
_BEAMS = 5


class Recogniser:
    def __init__(self, model: str) -> None:
        """`model` is a name on the Hugging Face hub, or a folder."""
        if not all(map(find_spec, ("torch", "transformers"))):
            raise UsageError("--transcribe needs the extra `asr`; install it with `pip install '.[asr]'` in the clone")
        os.environ["HF_HUB_DISABLE_TELEMETRY"] = "1"
        import transformers

        transformers.logging.set_verbosity_error()
        transformers.logging.disable_progress_bar()
        try:
            if transformers.AutoConfig.from_pretrained(model).model_type != "whisper":
                raise ValueError("it is not a Whisper model")
            self._processor = transformers.WhisperProcessor.from_pretrained(model)
            self._model = transformers.WhisperForConditionalGeneration.from_pretrained(
                model, use_safetensors=True
            ).float()
        except (OSError, ValueError) as error:
            cause = str(error).strip().splitlines()[0][:200]
            raise InputError(
                f"{model}: the model cannot be loaded ({cause}); check its name and the network, or name a folder"
            ) from None
        self._languages = getattr(self._model.generation_config, "lang_to_id", None) or {}
        self._multilingual = bool(self._languages) and getattr(self._model.generation_config, "is_multilingual", True)

    def detect_language(self, stretches: Sequence[Samples]) -> str:
        """Our code for the language of most of the stretches."""
        if not self._multilingual:
            return _OUR_CODES["en"]
        tokens = [int(self._model.detect_language(self._features(samples))[0]) for samples in stretches]
        code = next(name for name, token in self._languages.items() if token == max(tokens, key=tokens.count)).strip(
            "<|>"
        )
        return _OUR_CODES.get(code, code)

    def transcribe(self, samples: Samples, language: str | None) -> str:
        """The text of up to 30 s. Whisper chooses the language where it does not know ours."""
        main = main_language(language or "")
        code = {"cmn": "zh", "nb": "no", "jv": "jw"}.get(main, main)
        task = (
            {"task": "transcribe", "language": code if f"<|{code}|>" in self._languages else None}
            if self._multilingual
            else {}
        )
        most = min(_TOKENS_PER_SECOND * (len(samples) // SAMPLE_RATE + 2), _MOST_TOKENS)
        tokens = self._model.generate(self._features(samples), max_new_tokens=most, num_beams=_BEAMS, **task)
        return " ".join(self._processor.batch_decode(tokens, skip_special_tokens=True)[0].split())

    def _features(self, samples: Samples) -> Any:
        loud = samples / max(np.abs(samples.astype(float)).max(), 1) * 0.8
        return self._processor(loud, sampling_rate=SAMPLE_RATE, return_tensors="pt").input_features


open_recogniser = lru_cache(maxsize=1)(Recogniser)

# Many tags in the building, each with a radio and nothing else.
extends: building
radio: {rate: 1}
run: {tags: 100, duration: 60, truth_rate: 1}
localizer: {profile: tag}

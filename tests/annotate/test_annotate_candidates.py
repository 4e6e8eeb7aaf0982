from rpmbank.media.video_writer import write_video
from tests.gauge.finding.test_ranking import TWO


def test_a_click_chooses_among_candidates_that_the_search_could_not(user, tmp_path):
    write_video(tmp_path / "two.mp4", [(k / 2, TWO) for k in range(3)])
    user.open(tmp_path / "two.mp4")
    step = user.panel.label_step
    assert not step.candidates.isVisible()
    user.press(step.find_dial)
    assert not user.labels.has_dial and len(step.candidates.buttons) == 2
    (button,) = (one for one in step.candidates.buttons if "2,370" in one.toolTip())
    user.press(button)
    assert user.panel.desk.stage.overlay.pose.rpm == 2370
    assert not step.candidates.isVisible()
